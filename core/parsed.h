#pragma once

#include <optional>
#include <string>

namespace takt {

// A value read from text, or why the text is not one.
template <typename T>
struct Parsed {
  std::optional<T> value;
  std::string error;
};

}  // namespace takt
