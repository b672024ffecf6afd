#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/parsed.h"
#include "core/wire/bus_key.h"

namespace takt {

// Services that are one step apart hear each other, so they can be restarted one by one after each.
enum class RotationStep : std::uint8_t {
  kAdd,     // a new key is accepted too
  kSwitch,  // the new key signs
  kRetire,  // the old key is gone
};

// The bus's one key, or its two during a rotation. Keys are numbered, so that they can be talked about.
class BusKeyRing {
 public:
  static BusKeyRing Make();
  // The error is "LINE: cause", and never quotes the text.
  static Parsed<BusKeyRing> FromText(std::string_view text);

  std::string SecretText() const;    // a line for each key: its number, and 64 hexadecimal digits
  std::string Describe() const;      // "bus key 2 signs, and 1 is accepted too"
  std::vector<BusKey> keys() const;  // the first signs

  RotationStep NextStep() const;
  void TakeNextStep();

 private:
  struct Entry {
    std::uint32_t number = 0;
    BusKey key{};
  };

  BusKeyRing() = default;
  void Add(std::uint32_t number);

  std::vector<Entry> entries_;
};

}  // namespace takt
