#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <string>
#include <vector>

#include "core/text.h"

namespace takt::testing {

inline int Pick(int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}

// Runs a property with a fixed seed, so that a failure repeats.
template <typename Property>
::testing::AssertionResult HoldsForSeeded(int cases, Property property) {
  const rc::detail::TestResult result = rc::detail::checkTestable(
      property, rc::detail::TestMetadata{}, rc::detail::TestParams{.seed = 20261220, .maxSuccess = cases});
  if (result.is<rc::detail::SuccessResult>()) return ::testing::AssertionSuccess();
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  return ::testing::AssertionFailure() << message.str();
}

// A random network of actors of every kind that has a deadline, drawn inside a RapidCheck property. Actor i
// produces signal si. Each deadline leaves 1 ms for each hop of its chain.
class GeneratedSystem {
 public:
  static constexpr int kNodes = 3;

  GeneratedSystem() {
    const int count = Pick(2, 8);
    std::vector<std::string> members;
    for (int i = 0; i < count; ++i) {
      Actor& actor = actors_.emplace_back();
      const int kind = Pick(0, i == 0 ? 1 : 2);
      const int period = 10 * Pick(1, 3);
      if (kind == 0) members.push_back(fmt::format("a{}", i));
      if (kind == 1)
        actor.timing = fmt::format("period: {}ms, offset: {}ms, deadline: {}ms, ", period,
                                   Pick(0, period - 1), Pick(1, period));
      if (kind == 2)
        actor.timing = fmt::format("trigger: s{}, deadline: {}ms, ", Pick(0, i - 1), Pick(1, 15));
      actor.reads_plant = Pick(0, 3) == 0;
      actor.drives_plant = i == count - 1;
      actor.expression = actor.reads_plant ? "p.y" : "1";
      for (int inputs = Pick(0, 3); inputs > 0; --inputs) {
        const int other = Pick(0, count - 1);
        actor.expression +=
            Pick(0, 2) == 0
                ? fmt::format(
                      " + TIME_TO_LREAL(age(s{0})) / 1000 + TIME_TO_LREAL(now() - updated(s{0})) / 999",
                      other)
                : fmt::format(" + 0.3 * s{}.v", other);
      }
    }
    if (members.empty()) return;
    transaction_ =
        fmt::format("transactions: {{t: {{period: 20ms, offset: {}ms, deadline: {}ms, actors: [{}]}}}}\n",
                    Pick(0, 9), Pick(static_cast<int>(members.size()), 20), Join(members, ", "));
  }

  // With the actors that use no device placed at random, and bodies that take up to `most_wcet_us`.
  std::string Placed(int most_wcet_us) const {
    std::string text = transaction_ +
                       "nodes:\n  n0: {devices: {p: {driver: state_space, a: [[-30]], b: [[20]], c: [[1]], "
                       "inputs: [u], outputs: [y]}}}\n  n1: {}\n  n2: {}\nsignals:\n";
    for (std::size_t i = 0; i < actors_.size(); ++i)
      text += fmt::format("  s{}: {{vars: {{v: lreal}}, max_age: 200ms}}\n", i);
    text += "actors:\n";
    for (std::size_t i = 0; i < actors_.size(); ++i) {
      const Actor& actor = actors_[i];
      text += fmt::format(
          "  a{0}: {{node: n{1}, {2}wcet: {3}us, blocks: {{c: {{type: pid, kp: 0.5, ki: 3, in: {{setpoint: "
          "{4}, measured: 0}}}}}}, outputs: {{s{0}.v: c.out{5}}}}}\n",
          i, actor.reads_plant || actor.drives_plant ? 0 : Pick(0, kNodes - 1), actor.timing,
          Pick(0, most_wcet_us), actor.expression, actor.drives_plant ? ", p.u: c.out" : "");
    }
    return text;
  }

 private:
  struct Actor {
    std::string timing;
    std::string expression;
    bool reads_plant = false;
    bool drives_plant = false;
  };

  std::vector<Actor> actors_;
  std::string transaction_;
};

}  // namespace takt::testing
