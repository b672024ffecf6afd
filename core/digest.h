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

// Plan::version, as people see it.
std::string VersionText(std::uint64_t version);

}  // namespace takt
