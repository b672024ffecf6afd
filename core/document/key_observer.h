#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "core/document/document.h"

namespace takt {

// A key that the loader looks for in a map, whether or not it is there.
struct AskedKey {
  std::string_view key;
  std::string_view form;  // "flag", "number", "integer", "duration", "choice", "none", or empty for any
  std::span<const std::string> choices;
  std::int64_t min = 0;  // of an integer
  std::int64_t max = 0;
};

// The schema for editors is generated from what this is told, so that it cannot drift from the loader.
class KeyObserver {
 public:
  virtual ~KeyObserver() = default;
  virtual void Asked(const Item& map, const AskedKey& asked) = 0;
};

// Tells `observer`, unless it is null, of every key that a Fields on this thread asks for.
void ObserveKeys(KeyObserver* observer);

}  // namespace takt
