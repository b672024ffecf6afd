#pragma once

#include <memory>
#include <string_view>

#include "core/iec61499/model.h"

namespace takt::iec61499 {

// Gives the reader of one type the other types that it names. It reports a type that it cannot give.
class TypeFinder {
 public:
  virtual ~TypeFinder() = default;

  // `extension` is ".fbt", ".adp" or ".sub".
  virtual std::shared_ptr<const FbType> Find(std::string_view name, std::string_view extension,
                                             Location where) = 0;
  // Resolves types of data that are not elementary.
  virtual st::Frame Frame() = 0;
  virtual Diagnostics& diagnostics() = 0;
};

}  // namespace takt::iec61499
