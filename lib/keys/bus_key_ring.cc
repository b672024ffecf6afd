#include "lib/keys/bus_key_ring.h"

#include <fmt/core.h>
#include <sodium.h>

#include <charconv>
#include <sstream>
#include <stdexcept>

namespace takt {

BusKeyRing BusKeyRing::Make() {
  BusKeyRing ring;
  ring.Add(1);
  return ring;
}

void BusKeyRing::Add(std::uint32_t number) {
  if (sodium_init() < 0) throw std::runtime_error("libsodium has no source of randomness");
  BusKey& key = entries_.emplace_back(Entry{number}).key;
  randombytes_buf(key.data(), key.size());
}

Parsed<BusKeyRing> BusKeyRing::FromText(std::string_view text) {
  // This also chooses the quickest BLAKE2b that the processor has.
  if (sodium_init() < 0) throw std::runtime_error("libsodium cannot start");
  BusKeyRing ring;
  std::istringstream lines{std::string(text)};
  int place = 0;
  const auto fault = [&](std::string_view cause) -> Parsed<BusKeyRing> {
    return {std::nullopt, fmt::format("{}: {}", std::max(place, 1), cause)};
  };
  for (std::string line; std::getline(lines, line);) {
    ++place;
    std::string number;
    std::string digits;
    std::string more;
    std::istringstream(line) >> number >> digits >> more;
    if (number.empty()) continue;
    Entry entry;
    std::size_t size = 0;
    const char* const end = number.data() + number.size();
    if (std::from_chars(number.data(), end, entry.number).ptr != end || entry.number == 0 || !more.empty() ||
        sodium_hex2bin(entry.key.data(), entry.key.size(), digits.data(), digits.size(), nullptr, &size,
                       nullptr) != 0 ||
        size != entry.key.size()) {
      return fault("it is cut short, or is not a number and a key of 64 hexadecimal digits");
    }
    if (sodium_is_zero(entry.key.data(), entry.key.size()) == 1) return fault("a key of zeros is no secret");
    if (ring.entries_.size() == 2) return fault("at most two keys can be valid");
    if (!ring.entries_.empty() && ring.entries_[0].number == entry.number)
      return fault("two keys have one number");
    ring.entries_.push_back(entry);
  }
  if (ring.entries_.empty()) return fault("it holds no key");
  return {ring, {}};
}

std::string BusKeyRing::SecretText() const {
  std::string text;
  for (const Entry& entry : entries_) {
    std::array<char, 2 * sizeof(BusKey) + 1> digits{};
    sodium_bin2hex(digits.data(), digits.size(), entry.key.data(), entry.key.size());
    text += fmt::format("{} {}\n", entry.number, digits.data());
  }
  return text;
}

std::string BusKeyRing::Describe() const {
  return fmt::format("bus key {} signs", entries_[0].number) +
         (entries_.size() == 1 ? "" : fmt::format(", and {} is accepted too", entries_[1].number));
}

std::vector<BusKey> BusKeyRing::keys() const {
  std::vector<BusKey> keys;
  for (const Entry& entry : entries_) keys.push_back(entry.key);
  return keys;
}

RotationStep BusKeyRing::NextStep() const {
  if (entries_.size() == 1) return RotationStep::kAdd;
  return entries_[0].number < entries_[1].number ? RotationStep::kSwitch : RotationStep::kRetire;
}

void BusKeyRing::TakeNextStep() {
  switch (NextStep()) {
    case RotationStep::kAdd:
      Add(entries_[0].number + 1);
      break;
    case RotationStep::kSwitch:
      std::swap(entries_[0], entries_[1]);
      break;
    case RotationStep::kRetire:
      entries_.pop_back();
      break;
  }
}

}  // namespace takt
