// Bounds the memory and the time that loading a system takes. Aliases, composites and arrays multiply, so the
// size of a file says little about either. docs/limits.md gives the prices.
#pragma once

#include <cstddef>
#include <string>

#include "core/diagnostics.h"

namespace takt {

// Ends a load at once, since each further error would cost more of what has run out.
struct LimitExceeded {
  Location where;
  std::string message;
  bool after_errors = false;  // they are the cause, and are to be shown too
};

// While one exists, what its thread loads is charged to it; otherwise all is free. It is found through the
// thread because the charges arise in the leaves: the lexer, the emitter, the spelling suggestions.
class LoadBudget {
 public:
  // About the bytes that one of each takes.
  static constexpr std::size_t kYamlValue = 200;
  static constexpr std::size_t kBlock = 1500;
  static constexpr std::size_t kPort = 500;
  static constexpr std::size_t kToken = 250;
  static constexpr std::size_t kSlot = 16;

  LoadBudget();
  ~LoadBudget();
  LoadBudget(const LoadBudget&) = delete;
  LoadBudget& operator=(const LoadBudget&) = delete;

  // These three throw LimitExceeded.
  static void Charge(std::size_t bytes, Location where);
  // Before a name is looked for, one by one, among so many.
  static void ChargeSearch(std::size_t names, Location where);
  // Before YAML text is parsed.
  static void ChargeYaml(std::size_t bytes, std::size_t marks, Location where);
  // For what can be done without. False once there have been too many comparisons of characters.
  static bool AllowsComparing(std::size_t characters);
  // So many names were listed for an error's suggestion. After too many, the next Charge ends the load.
  static void NoteListed(std::size_t names);

 private:
  LoadBudget* outer_;
  std::size_t bytes_ = 0;
  std::size_t yaml_bytes_ = 0;
  std::size_t yaml_marks_ = 0;
  std::size_t compared_ = 0;
  std::size_t listed_ = 0;
};

}  // namespace takt
