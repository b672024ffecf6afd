#pragma once

#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "sim/verify/state_graph.h"

namespace takt {

// A run that violates a property, cut down until each of its disturbances is needed for that.
class Counterexample {
 public:
  struct Line {
    enum class Kind : std::uint8_t { kDisturbance, kConsequence, kViolation };
    Instant at;
    Kind kind;
    std::string text;
  };

  // `path` is from the search. Throws if a plain simulation along it shows no violation.
  Counterexample(const Question& question, const std::vector<Index>& path);

  // Simulates it up to the horizon, and returns its story, which ends with the violation. `between_steps` is
  // given the next instant.
  std::vector<Line> Tell(Observer& observer, const std::function<void(Instant)>& between_steps) const;

 private:
  // The n-th choice about one subject. It stays the same when a choice about another one changes.
  using Place = std::tuple<Choice::Kind, Index, Index, std::size_t>;
  using Disturbances = std::map<Place, Index>;  // each option that is not 0
  class Run;

  bool Adopt(const Disturbances& candidate);
  void Shorten();

  const Question& question_;
  Disturbances disturbances_;
};

}  // namespace takt
