// What the executive decides, as a live node and as the World carry it out.
#include <gmock/gmock.h>

#include "tests/core/load/loaded.h"
#include "tests/executive/crowded_system.h"
#include "tests/executive/live_run.h"
#include "tests/executive/virtual_run.h"

namespace takt::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

enum class Driver : std::uint8_t { kLive, kVirtual };

class Executives : public ::testing::TestWithParam<Driver> {
 protected:
  // LENGTHY stands for blocks that make a body so. Each letter from p to t is a signal, unless the text has
  // its own.
  void Run(std::string text, Duration length = 10ms) {
    while (text.find("LENGTHY") != std::string::npos)
      text = Replaced(text, "LENGTHY", std::string("blocks: ") + kLoopingBlocks);
    if (text.find("signals:") == std::string::npos)
      text += "\nsignals: {p: &one {v: lreal}, q: *one, r: *one, s: *one, t: *one}";
    if (text.find("nodes:") == std::string::npos) text += "\nnodes: {a: {}, b: {}}";
    plan = MustLoad(text);
    log = GetParam() == Driver::kLive ? RunLive(*plan, kOrigin + length)
                                      : RunVirtually(*plan, kOrigin + length);
  }

  // "name@ms" for each good body, by the millisecond in which it began.
  std::vector<std::string> Bodies() const {
    std::vector<event::Completed> bodies = log.All<event::Completed>();
    std::ranges::stable_sort(bodies, {}, &event::Completed::began);
    std::vector<std::string> lines;
    lines.reserve(bodies.size());
    for (const event::Completed& body : bodies)
      lines.push_back(fmt::format("{}@{}", plan->tasks[body.task].name, (body.began - kOrigin) / 1ms));
    return lines;
  }

  std::vector<std::string> Misses() const {
    std::vector<std::string> lines;
    for (const event::Missed& miss : log.All<event::Missed>())
      lines.push_back(fmt::format("{}#{}", plan->tasks[miss.task].name, miss.instance));
    return lines;
  }

  const RunLog::Datagram& DatagramWith(const std::string& signals) const {
    const auto found = std::ranges::find(log.datagrams, signals, &RunLog::Datagram::signals);
    if (found == log.datagrams.end()) throw std::runtime_error("no datagram has just " + signals);
    return *found;
  }

  std::shared_ptr<const Plan> plan;
  RunLog log;
};

INSTANTIATE_TEST_SUITE_P(, Executives, ::testing::Values(Driver::kLive, Driver::kVirtual),
                         [](const auto& test) { return test.param == Driver::kLive ? "Live" : "Virtual"; });

TEST_P(Executives, EquallyUrgentBodiesOfOneInstantShareADatagram) {
  Run(R"(actors:
  one: {node: a, period: 10ms, wcet: 300us, outputs: {p.v: 1}}
  urgent: {node: a, period: 10ms, deadline: 5ms, outputs: {r.v: 1}}
  two: {node: a, period: 10ms, wcet: 300us, outputs: {q.v: 1}}
  later: {node: a, period: 10ms, offset: 100us, outputs: {s.v: 1}})",
      20ms);
  EXPECT_THAT(log.Signals(), ElementsAre("a: p#0 q#0", "a: p#1 q#1", "a: r#0", "a: r#1", "a: s#0", "a: s#1"));
}

TEST_P(Executives, NoResultWaitsForALengthyBodyOrOneWithALongWcet) {
  Run(R"(actors:
  lengthy: {node: a, period: 10ms, wcet: 3ms, LENGTHY, outputs: {p.v: 1}}
  quick: {node: a, period: 10ms, outputs: {q.v: 1}}
  slow: {node: a, period: 10ms, wcet: 2ms, outputs: {r.v: 1}})");
  EXPECT_THAT(log.Signals(), ElementsAre("a: p#0", "a: q#0", "a: r#0"));
  EXPECT_LT(DatagramWith("q#0").sent, kOrigin + 100us);
}

TEST_P(Executives, AChainOnOneNodeSharesADatagramUntilAnotherNodeWaitsForIt) {
  Run(R"(transactions: {t: {period: 10ms, actors: [first, second, third, far]}}
actors:
  first: {node: a, outputs: {p.v: 1}}
  second: {node: a, outputs: {q.v: p.v}}
  third: {node: a, wcet: 900us, outputs: {r.v: q.v}}
  far: {node: b, outputs: {s.v: q.v}})");
  EXPECT_THAT(log.Signals(), ElementsAre("a: p#0 q#0", "a: r#0", "b: s#0"));
  EXPECT_LT(DatagramWith("p#0 q#0").sent, kOrigin + 100us);
}

TEST_P(Executives, AResultLeavesBeforeAMoreUrgentMemberThatItSetsGoing) {
  Run(R"(transactions: {t: {period: 10ms, actors: [first, other, urgent, far]}}
actors:
  first: {node: a, outputs: {p.v: 1}}
  other: {node: a, outputs: {q.v: 1}}
  urgent: {node: a, priority: 1, wcet: 4ms, LENGTHY, outputs: {r.v: p.v}}
  far: {node: b, outputs: {s.v: p.v}})");
  EXPECT_LT(DatagramWith("p#0").sent, kOrigin + 100us);
}

TEST_P(Executives, InATableAPieceThatTakesNoTimeWaitsForNoOther) {
  Run(R"(nodes: {a: {scheduler: cyclic}}
actors:
  costly: {node: a, period: 10ms, wcet: 8ms, LENGTHY}
  free: {node: a, period: 10ms, offset: 2ms, deadline: 1ms, wcet: 0s})");
  EXPECT_THAT(Bodies(), ElementsAre("costly@0", "free@2"));
}

TEST_P(Executives, MembersShareADatagramOnlyIfOneDatagramSetsThemGoing) {
  Run(R"(nodes: {a: {}, b: {}, c: {}}
signals: {p: &one {v: lreal}, q: *one, r: *one, x: *one, y: *one, z: *one, own: *one}
transactions: {t: {period: 10ms, actors: [near, other, one, two, three, clocked]}}
actors:
  near: {node: a, outputs: {p.v: 1, q.v: 1}}
  other: {node: c, outputs: {r.v: 1}}
  one: {node: b, outputs: {x.v: p.v}}
  two: {node: b, outputs: {y.v: q.v}}
  three: {node: b, outputs: {z.v: r.v}}
  clocked: {node: b, outputs: {own.v: 1}})");
  EXPECT_THAT(log.Signals(), ElementsAre("a: p#0 q#0", "b: own#0", "b: x#0 y#0", "b: z#0", "c: r#0"));
}

TEST_P(Executives, EventActorsShareADatagramIfOneSignalTriggersThem) {
  Run(R"(actors:
  source: {node: a, period: 10ms, deadline: none, outputs: {p.v: 1, q.v: 1}}
  one: {node: b, trigger: p, outputs: {r.v: 1}}
  two: {node: b, trigger: q, outputs: {s.v: 1}}
  three: {node: b, trigger: p, outputs: {t.v: 1}})");
  EXPECT_THAT(log.Signals(), ElementsAre("a: p#0 q#0", "b: r#0 t#0", "b: s#0"));
}

TEST_P(Executives, TheMtuCutsBetweenBodiesAndWithinOneOnlyIfItMust) {
  std::string signals = "signals:\n";
  for (const char* name : {"p", "q", "r", "x", "y", "z"}) signals += "  " + WideSignal(name, 50) + "\n";
  Run(signals + fmt::format(R"(actors:
  one: {{node: a, period: 10ms, outputs: {{{}}}}}
  two: {{node: a, period: 10ms, outputs: {{{}, {}}}}}
  wide: {{node: b, period: 10ms, outputs: {{{}, {}, {}}}}})",
                            WideOutputs("p", 50), WideOutputs("q", 50), WideOutputs("r", 50),
                            WideOutputs("x", 50), WideOutputs("y", 50), WideOutputs("z", 50)));
  EXPECT_THAT(log.Signals(), ElementsAre("a: p#0", "a: q#0 r#0", "b: x#0 y#0", "b: z#0"));
}

TEST_P(Executives, ADatagramWaitsForItsSlotAndLeavesInCopies) {
  Run(R"(bus: {round: 4ms, bitrate: 100Mbit, copies: 2}
clock: {max_offset: 50us}
actors:
  early: {node: a, period: 10ms, outputs: {p.v: 1}}
  late: {node: b, period: 10ms, outputs: {q.v: 1}})");
  EXPECT_LT(DatagramWith("p#0").sent, kOrigin + 100us);
  const Duration waited = DatagramWith("q#0").sent - kOrigin;
  EXPECT_THAT(waited - plan->bus.slots[1].start, ::testing::AllOf(::testing::Ge(0us), ::testing::Lt(100us)));
  EXPECT_EQ(DatagramWith("q#0").copies, 2U);
}

TEST_P(Executives, EqualBodiesTakeTurnsTheShortOnesFirst) {
  Run(R"(actors:
  one: {node: a, period: 10ms, wcet: 3ms, LENGTHY}
  two: {node: a, period: 10ms, wcet: 2ms, LENGTHY}
  quick: {node: a, period: 10ms}
  meanwhile: {node: a, period: 10ms, offset: 1ms})");
  EXPECT_THAT(Bodies(), ::testing::UnorderedElementsAre("quick@0", "one@0", "meanwhile@1", "two@3"));
}

TEST_P(Executives, AMoreUrgentBodyStartsAtOnce) {
  Run(R"(actors:
  slow: {node: a, period: 10ms, wcet: 5ms, LENGTHY}
  urgent: {node: a, period: 10ms, offset: 2ms, deadline: 2ms, wcet: 1ms, LENGTHY})");
  EXPECT_THAT(Bodies(), ElementsAre("slow@0", "urgent@2"));
}

TEST_P(Executives, UnderEdfTheEarlierDeadlineGoesFirst) {
  Run(R"(nodes: {a: {scheduler: edf}}
actors:
  running: {node: a, period: 20ms, deadline: 9ms, wcet: 7ms, LENGTHY}
  tight: {node: a, period: 20ms, offset: 6ms, deadline: 5ms, wcet: 1ms, LENGTHY}
  loose: {node: a, period: 20ms, offset: 1ms, deadline: 9ms, wcet: 2ms, LENGTHY})");
  EXPECT_THAT(Bodies(), ElementsAre("running@0", "loose@7", "tight@9"));
}

TEST_P(Executives, ACyclicBodyWaitsForItsPlaceInTheTable) {
  Run(R"(nodes: {a: {scheduler: cyclic, wake_latency: 0us}}
actors:
  one: {node: a, period: 10ms, wcet: 4ms}
  two: {node: a, period: 10ms, wcet: 3ms, LENGTHY})");
  EXPECT_THAT(Bodies(), ElementsAre("one@0", "two@4"));
}

TEST_P(Executives, AnOverrunningBodyHoldsUpNoEquallyUrgentOne) {
  for (const char* scheduler : {"dm", "rm", "edf"}) {
    Run(fmt::format(R"(nodes: {{a: {{scheduler: {}}}}}
actors:
  hog: {{node: a, period: 200ms, deadline: 20ms, wcet: 100ms, LENGTHY}}
  waiting: {{node: a, period: 200ms, offset: 10ms, deadline: 20ms, wcet: 1ms, LENGTHY}}
  peer: {{node: a, period: 200ms, offset: 40ms, deadline: 20ms, wcet: 1ms, LENGTHY}})",
                    scheduler),
        400ms);
    EXPECT_THAT(Bodies(), ElementsAre("waiting@20", "peer@40", "waiting@220", "peer@240")) << scheduler;
    EXPECT_THAT(Misses(), ElementsAre("hog#0", "hog#1")) << scheduler;
  }
}

TEST_P(Executives, NorDoMoreOverrunningBodiesThanThereAreWorkersHoldUpAShortOne) {
  std::string text = "actors:\n  quick: {node: a, period: 1s, offset: 80ms, deadline: 5ms}\n";
  for (int i = 0; i < 70; ++i) {
    text += fmt::format(
        "  hog{0}: {{node: a, period: 1s, offset: {0}ms, deadline: 900us, wcet: 200ms, LENGTHY}}\n", i);
  }
  Run(text + "  next: {node: a, period: 1s, offset: 79ms, deadline: 4ms, wcet: 100us, LENGTHY}", 90ms);
  EXPECT_THAT(Bodies(), ::testing::Contains("quick@80"));
}

// The World has delays and execution times that the live nodes lack, and those must change nothing.
TEST(LiveAndVirtual, GeneratedSystemsSendTheSameDatagrams) {
  std::size_t shared = 0;
  for (std::uint64_t seed = 1; seed <= 150; ++seed) {
    const std::string text = CrowdedSystem(seed, 100).text();
    const auto plan = MustLoad(text);
    const RunLog live = RunLive(*plan, kOrigin + 350ms);
    ASSERT_THAT(live.All<event::Missed>(), IsEmpty()) << text;
    for (const Impairment& network : {Impairment{}, Impairment{0ms, 2ms}})
      ASSERT_EQ(Join(RunVirtually(*plan, kOrigin + 350ms, network).Signals(), "\n"),
                Join(live.Signals(), "\n"))
          << "seed " << seed << "\n"
          << text;
    shared +=
        static_cast<std::size_t>(std::ranges::count_if(live.datagrams, [](const RunLog::Datagram& datagram) {
          return std::ranges::count(datagram.signals, '#') > 4;
        }));
  }
  EXPECT_GT(shared, 100U);
}

}  // namespace
}  // namespace takt::testing
