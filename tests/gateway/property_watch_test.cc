#include "gateway/view/property_watch.h"

#include <gtest/gtest.h>

#include "tests/core/kernel/trace.h"
#include "tests/core/load/loaded.h"

namespace takt::gateway {
namespace {

using testing::Ms;
using enum PropertyWatch::Continuity;

// Signal a comes from node 0, and b from node 1.
class WatchedPair {
 public:
  explicit WatchedPair(const std::string& property)
      : plan_(testing::MustLoad(
            "signals: {a: {v: int}, b: {v: int}}\nnodes: {x: {}, y: {}}\nactors:\n"
            "  p: {node: x, period: 1s, blocks: {d: {type: delay, in: 1}}, outputs: {a.v: 1}}\n"
            "  q: {node: y, period: 1s, outputs: {b.v: 1}}\nproperties: {it: {" +
            property + "}}")),
        watch(*plan_, plan_->specification->properties.front()) {
    for (const Index node : {0U, 1U}) Tell(node, 0, {}, kFromStart);
  }

  void Tell(Index node, double now, const std::vector<std::pair<double, int>>& values,
            PropertyWatch::Continuity continuity = kUnbroken) {
    std::vector<Event> events;
    for (const auto& [at, value] : values) events.emplace_back(event::Published{node, 0, Ms(at), {value}});
    watch.Take(node, Ms(now), events, continuity);
  }

 private:
  std::shared_ptr<const Plan> plan_;

 public:
  PropertyWatch watch;
};

TEST(PropertyWatch, JudgesByLogicalInstantsHoweverTheEventsCome) {
  WatchedPair pair("always: a.v = b.v");
  pair.Tell(0, 9000, {{1000, 1}, {2000, 2}, {3000, 3}, {4000, 4}, {6000, 5}});
  pair.Tell(1, 2600, {{1000, 1}, {2000, 2}});
  EXPECT_EQ(pair.watch.Status().violations, 0U);
  pair.Tell(1, 9000, {{5000, 4}});  // wrong from 3 s to 5 s, and from 6 s on
  EXPECT_EQ(pair.watch.Status().violations, 2U);
  EXPECT_TRUE(pair.watch.Status().monitored);
}

TEST(PropertyWatch, CountsAnAnswerThatNeverComes) {
  WatchedPair pair("whenever: a.v = 1, then: b.v = 1, within: 1s");
  pair.Tell(0, 9000, {{1000, 1}, {1100, 0}});
  pair.Tell(1, 2400, {});
  EXPECT_EQ(pair.watch.Status().violations, 0U);
  pair.Tell(1, 9000, {});
  EXPECT_EQ(pair.watch.Status().violations, 1U);
}

TEST(PropertyWatch, JudgesNothingFromAGapUntilItKnowsEachValueAgain) {
  WatchedPair pair("always: a.v = b.v");
  pair.Tell(1, 3000, {}, kAfterGap);
  pair.Tell(0, 9000, {{1000, 1}});
  EXPECT_FALSE(pair.watch.Status().monitored);
  pair.Tell(1, 9000, {{4000, 1}});
  EXPECT_TRUE(pair.watch.Status().monitored);
  EXPECT_EQ(pair.watch.Status().violations, 0U);
  pair.watch.Lose(0);
  EXPECT_FALSE(pair.watch.Status().monitored);
}

TEST(PropertyWatch, SaysWhichPropertiesItCannotJudge) {
  EXPECT_TRUE(WatchedPair("ltl: G (x -> X !x), where: {x: a.v = 1}").watch.Status().monitored);
  for (const char* property :
       {"always: p.d.out < 5", "whenever: a.v = 1, then: b.v = 1", "ltl: F x, where: {x: a.v = 1}"})
    EXPECT_FALSE(WatchedPair(property).watch.Status().monitored) << property;
}

}  // namespace
}  // namespace takt::gateway
