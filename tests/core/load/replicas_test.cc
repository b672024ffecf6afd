#include <gmock/gmock.h>

#include "tests/core/load/loaded.h"

namespace takt {
namespace {

constexpr const char* kReplicated = R"(
signals: {x: {v: lreal}, y: {v: lreal}}
nodes: {a: {}, b: {}, c: {}, d: {}, e: {}}
actors:
  source: {node: a, period: 10ms, outputs: {x.v: 1.0}}
  twin: {node: [a, b], period: 20ms, outputs: {y.v: x.v}}
)";

TEST(ReplicatedActor, IsOneActorOnEachOfItsNodes) {
  const std::shared_ptr<const Plan> plan = testing::MustLoad(kReplicated);
  EXPECT_THAT(NamesOf(plan->actors), ::testing::ElementsAre("source", "twin", "twin"));
  EXPECT_EQ(plan->actors[2].node, 1U);
  EXPECT_EQ(plan->signals[1].producers.size(), 2U);
  EXPECT_EQ(testing::MustLoad(testing::Replaced(kReplicated, "[a, b]", "[b]"))->actors.size(), 2U);
}

TEST(ReplicatedActor, IsRefusedWithTheCauseWhereReplicasCouldNotAgree) {
  for (const auto& [old, with, words] : std::vector<std::array<std::string, 3>>{
           {"[a, b]", "[a, a]", "node 'a' is listed twice"},
           {"[a, b]", "[a, b, c, d, e]", "at most 4 nodes"},
           {"[a, b]", "[a, bb]", "'bb'"},
           {"[a, b]", "[]", "list"},
           {"period: 20ms", "trigger: x", "it has a trigger"},
           {"period: 20ms", "period: 20ms, deadline: none", "needs a deadline"},
           {"y.v: x.v", "y.v: x.w", "'w'"},
           {"  twin: {node: [a, b], period: 20ms, outputs: {y.v: x.v}}",
            "  twin: {node: [a, b], outputs: {y.v: x.v}}\ntransactions: {t: {period: 10ms, actors: [twin]}}",
            "it ends its transaction"}}) {
    const LoadResult result =
        LoadSystem("test.yaml", testing::WithHeading(testing::Replaced(kReplicated, old, with)));
    EXPECT_THAT(result.errors, ::testing::ElementsAre(::testing::AllOf(::testing::StartsWith("test.yaml:8:"),
                                                                       ::testing::HasSubstr(words))))
        << with;
  }
}

}  // namespace
}  // namespace takt
