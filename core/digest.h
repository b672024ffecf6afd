#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace takt {

// Tells versions of a thing apart, alike on every host. It is no defence against forgery.
class Digest {
 public:
  Digest& Add(std::uint64_t number) {
    value_ = (value_ ^ number) * 0x9E3779B97F4A7C15U;
    value_ ^= value_ >> 29U;
    return *this;
  }
  Digest& Add(std::string_view text);

  std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0xCBF29CE484222325U;
};

// FNV-1a of 32 or 64 bits, where a format lays it down.
template <typename Word>
constexpr Word Fnv1a(std::string_view text) {
  constexpr bool kWide = sizeof(Word) == sizeof(std::uint64_t);
  auto hash = static_cast<Word>(kWide ? 0xCBF29CE484222325U : 0x811C9DC5U);
  for (const char c : text)
    hash = (hash ^ static_cast<unsigned char>(c)) * static_cast<Word>(kWide ? 0x100000001B3U : 0x01000193U);
  return hash;
}

// Plan::version, as people see it.
std::string VersionText(std::uint64_t version);

}  // namespace takt
