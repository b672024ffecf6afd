#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"
#include "core/value.h"

namespace takt::st {

// Where a variable lives in the memory that a program runs on.
struct Symbol {
  Type type = Type::kLreal;
  Index slot = 0;
};

// A dotted name as it was written: `speed.rad_s` is {"speed", "rad_s"}.
struct Name {
  std::vector<std::string> parts;
  Location where;
};

// What the functions about time and health ask for. The first two take no argument, the last three a device's
// channel, and the others a signal's name. stale() takes either.
enum class Query : std::uint8_t {
  kNow,
  kDt,
  kAge,
  kBirth,
  kUpdated,
  kStale,
  kFresh,
  kGood,
  kDriven,
  kApplied
};

// Gives the compiler the meaning of names. A scope that returns nothing has reported why.
class Scope {
 public:
  virtual ~Scope() = default;
  virtual std::optional<Symbol> Variable(const Name& name) = 0;
  virtual std::optional<Symbol> Ask(Query query, const Name& signal) = 0;
};

}  // namespace takt::st
