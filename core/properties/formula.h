#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "core/diagnostics.h"
#include "core/value.h"

namespace takt {

// Bit i says whether condition i is true.
using Letter = std::uint64_t;
inline constexpr std::size_t kMostConditions = 64;

// A formula of linear temporal logic, with its negations pushed down to the conditions.
class Formula {
 public:
  // What the rest of a run still has to satisfy: any one of these sets of temporal operators. It is kept
  // sorted and minimal. None means that the formula is violated, and the empty set that it is satisfied.
  using Obligations = std::vector<std::uint64_t>;
  // Gives the number of the condition that a name stands for; nothing after it has reported an error.
  using Resolver = std::function<std::optional<Index>(const SourceText& name)>;

  static std::optional<Formula> Parse(const SourceText& source, const Resolver& resolve,
                                      Diagnostics& diagnostics);

  static Obligations Initial() { return {1}; }
  Obligations After(const Obligations& before, Letter letter) const;
  // Whether they are met if `letter` stands for ever.
  bool MetAtRest(const Obligations& obligations, Letter letter) const;
  // Whether it has the form G p, and so says the same of a run wherever that is joined.
  bool IsGlobal() const;

 private:
  enum class Operator : std::uint8_t { kTrue, kFalse, kIs, kIsNot, kAnd, kOr, kNext, kUntil, kRelease };
  // Operands come before it. A condition's number is in `left`.
  struct Node {
    Operator op;
    Index left = 0;
    Index right = 0;
    Index bit = 0;  // of a temporal operator
  };
  class Parser;
  class Progression;

  std::vector<Node> nodes_;
  std::vector<Index> owed_{
      0};  // for each bit, the node that must hold from the next position; 0 is the root's
};

}  // namespace takt
