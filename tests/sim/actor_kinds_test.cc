#include <gtest/gtest.h>

#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

// `source` publishes 1, 2, 3... in `x`, at 2 ms of every 10.
std::string AfterSource(const std::string& actors) {
  return R"(
signals: {x: {v: lreal}, y: {v: lreal}, t: {age: time, birth: time, updated: time, now: time}}
nodes: {n1: {}, n2: {}}
actors:
  source:
    node: n1
    period: 10ms
    deadline: 2ms
    blocks: {n: {type: delay, in: n.out + 1}}
    outputs: {x.v: n.out + 1}
)" + actors;
}

TEST(ActorKinds, EachKindTakesEffectAtItsInstant) {
  const std::vector<std::pair<std::string, std::string>> kinds{
      {"period: 10ms, offset: 5ms, deadline: 3ms", "8:1 18:2"},
      {"period: 10ms", "10:0 20:1"},
      {"period: 10ms, offset: 2ms, deadline: 3ms", "5:1 15:2"},  // outputs come before inputs
      {"trigger: x, deadline: 3ms", "5:1 15:2"},
      {"trigger: x, deadline: 12ms", "14:1 24:2"},
      {"trigger: x", "3:1 13:2 23:3"},
      {"period: 10ms, deadline: none", "1:0 11:1 21:2"},
  };
  for (const auto& [keys, rows] : kinds) {
    EXPECT_EQ(Simulated(AfterSource("  a: {node: n2, wcet: 1ms, outputs: {y.v: x.v}, " + keys + "}"), Ms(25),
                        Delay(1, 1))
                  .Rows("y.v"),
              rows)
        << keys;
  }
}

TEST(ActorKinds, BirthIsInheritedThroughTriggersAndUpdatedIsNot) {
  const Simulated run(AfterSource(R"(
  relay: {node: n2, trigger: x, deadline: 3ms, outputs: {y.v: x.v}}
  a: {node: n1, trigger: y, deadline: 1ms, outputs: {t.age: age(y), t.birth: birth(y), t.updated: updated(y), t.now: now()}})"),
                      Ms(20));
  EXPECT_EQ(run.Rows("t.birth"), "6:0 16:10000000");
  EXPECT_EQ(run.Rows("t.updated"), "6:2000000 16:12000000");
  EXPECT_EQ(run.Rows("t.age"), "6:5000000 16:5000000");
  EXPECT_EQ(run.Rows("t.now"), "6:5000000 16:15000000");
}

TEST(ActorKinds, APeriodicActorBeginsAChainUnlessBirthFromSaysOtherwise) {
  const std::string reader = "\n  a: {node: n1, trigger: y, outputs: {t.birth: birth(y)}}";
  const std::string relay =
      "  relay: {node: n2, period: 10ms, offset: 5ms, deadline: 1ms, outputs: {y.v: x.v}";
  EXPECT_EQ(Simulated(AfterSource(relay + "}" + reader), Ms(20)).Rows("t.birth"), "6:5000000 16:15000000");
  EXPECT_EQ(Simulated(AfterSource(relay + ", birth_from: x}" + reader), Ms(20)).Rows("t.birth"),
            "6:0 16:10000000");
}

TEST(ActorKinds, WhenSendsOnlySomeResults) {
  EXPECT_EQ(Simulated(AfterSource("  a: {node: n2, trigger: x, outputs: {y.v: {value: x.v, when: x.v = 2}}}"),
                      Ms(50))
                .Rows("y.v"),
            "12:2");
}

TEST(ActorKinds, AFullEventQueueMissesTheOldestEventThatIsNotUnderWay) {
  const Simulated run(AfterSource("  a: {node: n2, trigger: x, queue: 2, wcet: 25ms, outputs: {y.v: x.v}}"),
                      Ms(30));
  EXPECT_EQ(run.trace.Misses("a"), "12:overflow");
}

TEST(ActorKinds, AMoreUrgentBodyPreemptsASlowOne) {
  const std::string actors = R"(
  slow: {node: n2, period: 100ms, wcet: 50ms, outputs: {t.now: now()}}
  fast: {node: n2, period: 10ms, wcet: 1ms, outputs: {y.v: x.v}})";
  EXPECT_EQ(Simulated(AfterSource(actors), Ms(60)).trace.Misses("fast"), "");
  EXPECT_EQ(Simulated(AfterSource(Replaced(actors, "wcet: 50ms", "wcet: 15ms, priority: 1")), Ms(60))
                .trace.Misses("fast"),
            "0:overrun");
}

std::string Scheduling(const std::string& at) {
  return AfterSource("  a: {node: n1, trigger: x, queue: 3, outputs: {y.v: {value: x.v, at: " + at +
                     "}}}\n  b: {node: n2, trigger: y, outputs: {t.now: now()}}");
}

TEST(At, TheReceiverActsAtTheChosenInstantWhateverTheDelay) {
  for (const std::uint64_t seed : {1U, 2U, 3U}) {
    EXPECT_EQ(Simulated(Scheduling("birth(x) + T#25ms"), Ms(40), Delay(0, 20), seed).Rows("t.now"),
              "25:25000000 35:35000000");
  }
}

TEST(At, AValueThatArrivesTooLateIsAMissAndIsNotUsed) {
  const Simulated run(Scheduling("birth(x) + T#5ms"), Ms(20), Delay(4, 4));
  EXPECT_EQ(run.Rows("t.now"), "");
  EXPECT_EQ(run.trace.Misses("b"), "6:late 16:late");
}

TEST(At, AnInstantInThePastAndAFullQueueAreMissesOfTheProducer) {
  EXPECT_EQ(Simulated(Scheduling("birth(x)"), Ms(10)).trace.Misses("a"), "2:late");
  EXPECT_EQ(Simulated(Scheduling("now() + T#1s"), Ms(40)).trace.Misses("a"), "32:overflow");
}

constexpr const char* kDiamond = R"(
signals: {x: {v: lreal}, l: {v: lreal}, r: {v: lreal}, sum: {v: lreal}, o: {v: lreal}, seen: {v: lreal}}
nodes: {n1: {}, n2: {}, n3: {}}
transactions:
  t: {period: 10ms, deadline: 8ms, actors: [head, left, right, join]}
actors:
  head: {node: n1, outputs: {x.v: sum.v + 1}}
  left: {node: n2, wcet: 1ms, outputs: {l.v: 2 * x.v}}
  right: {node: n3, wcet: 3ms, outputs: {r.v: 3 * x.v}}
  join: {node: n1, outputs: {sum.v: l.v + r.v + o.v}}
  other: {node: n2, period: 10ms, deadline: 1ms, outputs: {o.v: 100}}
  outsider: {node: n1, period: 10ms, offset: 7ms, deadline: 1ms, outputs: {seen.v: x.v}}
)";

TEST(Transactions, FanOutAndFanInUseThisInstanceAndAllElseIsAsOfItsStart) {
  const Simulated run(kDiamond, Ms(20), Delay(1, 1));
  EXPECT_EQ(run.Rows("sum.v"), "8:5 18:130");
  EXPECT_EQ(run.Rows("seen.v"), "8:0 18:1");
  EXPECT_EQ(run.summary.transactions()[0].latency.Quantile(1), std::chrono::milliseconds(5));
}

TEST(Transactions, OneLateBranchMissesTheInstance) {
  const Simulated run(Replaced(kDiamond, "wcet: 3ms", "wcet: 6.5ms"), Ms(10), Delay(1, 1));
  EXPECT_EQ(run.Rows("sum.v"), "");
  EXPECT_EQ(run.trace.Misses("join"), "0:chain");
  EXPECT_EQ(run.summary.transactions()[0].misses.total, 1);
}

TEST(Transactions, AnInstanceWithSeveralEndsCountsOnce) {
  const Simulated run(Replaced(kDiamond, "l.v + r.v + o.v", "x.v"), Ms(50), Delay(1, 1));
  EXPECT_EQ(run.summary.transactions()[0].instances, 5);
  EXPECT_EQ(run.summary.transactions()[0].latency.Quantile(1), std::chrono::milliseconds(4));
}

}  // namespace
}  // namespace takt::testing
