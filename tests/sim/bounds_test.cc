#include "core/analysis/verdict.h"
#include "core/random.h"
#include "tests/core/analysis/three_rates.h"
#include "tests/executive/crowded_system.h"
#include "tests/sim/generated_system.h"
#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

// Bodies and delays often take their longest, and otherwise anything less.
class VaryingConditions final : public Conditions {
 public:
  VaryingConditions(Duration max_delay, std::uint64_t seed) : max_delay_(max_delay), seed_(seed) {}

  Fate Carry(const Passage& /*passage*/) override { return {1, {UpTo(max_delay_)}}; }
  Duration ExecutionTime(const TaskPlan& task) override { return UpTo(*task.wcet); }
  Duration LongestDelay() const override { return max_delay_; }

 private:
  Duration UpTo(Duration most) {
    return NextRandom(seed_) % 3 != 0 ? most : most * static_cast<int>(NextRandom(seed_) % 4) / 4;
  }

  Duration max_delay_;
  std::uint64_t seed_;
};

class LongestResponses final : public Observer {
 public:
  LongestResponses(const Plan& plan, Instant end, Conditions& conditions) : of_task(plan.tasks.size()) {
    World(plan, end, conditions, *this).RunBefore(kNever);
  }

  void Observe(Index /*node*/, const Event& event) override {
    if (const auto* done = std::get_if<event::Completed>(&event))
      of_task[done->task] = std::max(of_task[done->task], done->ended - done->start);
    const auto* arrived = std::get_if<event::Arrived>(&event);
    if (std::holds_alternative<event::Missed>(event) || (arrived != nullptr && arrived->late)) ++misses;
  }

  std::vector<Duration> of_task;
  int misses = 0;
};

std::string WithSchedulersAndBus(std::string text) {
  for (const std::string node : {"n0: {", "n1: {", "n2: {"}) {
    text = Replaced(text, node,
                    fmt::format("{}wake_latency: 0us, scheduler: {}, ", node,
                                kSchedulerNames[static_cast<std::size_t>(Pick(0, 3))]));
  }
  const int period = 10 * Pick(1, 3);
  text += fmt::format(
      "  q: {{node: n{}, period: {}ms, sequence: [{{time: {}ms, wcet: {}us}}, {{time: 5ms, wcet: {}us}}]}}\n",
      Pick(0, 2), period, Pick(2, period - 5), Pick(0, 1000), Pick(0, 1500));
  text += fmt::format(
      "  i: {{node: n{}, period: 10ms, deadline: none, wcet: {}us, outputs: {{x.v: 1}}}}\n  j: {{node: n{}, "
      "trigger: [x, s0], wcet: {}us}}\n",
      Pick(0, 2), Pick(0, 900), Pick(0, 2), Pick(0, 900));
  return Replaced(text, "signals:\n", "signals:\n  x: {v: lreal}\n") +
         fmt::format("clock: {{max_offset: 1ns}}\nbus: {{max_delay: {}us{}}}", Pick(0, 600),
                     Pick(0, 3) == 0 ? ", round: 500us, bitrate: 1Gbit" : "");
}

TEST(Bounds, NoSimulatedResponseExceedsItsBound) {
  int schedulable = 0;
  EXPECT_TRUE(HoldsForSeeded(400, [&] {
    const std::string text = WithSchedulersAndBus(GeneratedSystem().Placed(2000));
    RC_LOG(text);
    const auto plan = MustLoad(text);
    const TimingVerdict verdict = JudgeTiming(*plan);
    RC_ASSERT(verdict.schedulable.has_value());
    if (!*verdict.schedulable) return;
    ++schedulable;
    VaryingConditions conditions(*plan->bus.max_delay, static_cast<std::uint64_t>(Pick(0, 1'000'000)));
    const LongestResponses run(*plan, Ms(180), conditions);
    RC_ASSERT(run.misses == 0);
    for (Index task = 0; task < plan->tasks.size(); ++task)
      RC_ASSERT(run.of_task[task].count() <= verdict.task_responses[task]->count());
  }));
  EXPECT_GT(schedulable, 100);
}

// The analysis takes a result to leave when its body ends, so what it waits for must be within that bound.
TEST(Bounds, NoResultThatAnotherNodeReadsLeavesAfterItsBound) {
  class Departures final : public Observer {
   public:
    explicit Departures(const Plan& plan) : verdict(JudgeTiming(plan)) {}
    void Observe(Index /*node*/, const Event& /*event*/) override {}
    void Sent(const Plan& plan, Index sender, Instant /*at*/, const FrameContent& content) override {
      const auto here = [&](Index task) { return plan.NodeOf(task) == sender; };
      for (const FrameContent::Signal& sent : content.signals) {
        const SignalPlan& signal = plan.signals[sent.signal];
        // A replica can be held up by a member that another replica's copy has set going.
        if (std::ranges::all_of(signal.readers, here) || signal.replicated || signal.state_of != kNoIndex)
          continue;
        const std::optional<Duration> bound =
            verdict.task_responses[*std::ranges::find_if(signal.producers, here)];
        checked += bound ? 1 : 0;
        if (bound && content.sent - sent.stamp.released > *bound) late = signal.name;
      }
    }

    TimingVerdict verdict;
    int checked = 0;
    std::string late;
  };
  int checked = 0;
  for (std::uint64_t seed = 1; seed <= 300; ++seed) {
    const std::string text = CrowdedSystem(seed, 40).text();
    const auto plan = MustLoad(text);
    Departures departures(*plan);
    if (departures.verdict.schedulable != true) continue;
    VaryingConditions conditions(*plan->bus.max_delay, seed);
    World(*plan, Ms(160), conditions, departures).RunBefore(kNever);
    ASSERT_EQ(departures.late, "") << "seed " << seed << "\n" << text;
    checked += departures.checked;
  }
  EXPECT_GT(checked, 2000);
}

TEST(Bounds, IndependentTasksReleasedTogetherReachTheirBounds) {
  int missing = 0;
  EXPECT_TRUE(HoldsForSeeded(150, [&] {
    const bool edf = Pick(0, 2) == 0;
    std::string text =
        fmt::format("nodes: {{n: {{wake_latency: 0us, scheduler: {}}}}}\nactors:\n", edf ? "edf" : "dm");
    for (int i = Pick(1, 5); i > 0; --i) {
      const int period = 10'000 * Pick(1, 4);
      text += fmt::format("  a{}: {{node: n, period: {}us, deadline: {}us, wcet: {}us}}\n", i, period,
                          100 * Pick(period / 300, period / 100) - i, Pick(1, period * 2 / 5));
    }
    RC_LOG(text);
    const auto plan = MustLoad(text);
    const TimingVerdict verdict = JudgeTiming(*plan);
    SeededConditions conditions;
    const LongestResponses run(*plan, Ms(120), conditions);
    RC_ASSERT(*verdict.schedulable == (run.misses == 0));
    missing += run.misses > 0 ? 1 : 0;
    // Under EDF a task's worst case has other phases, but the verdict's does not.
    for (Index task = 0; task < plan->tasks.size() && run.misses == 0 && !edf; ++task)
      RC_ASSERT(run.of_task[task].count() == verdict.task_responses[task]->count());
  }));
  EXPECT_GT(missing, 10);
  EXPECT_LT(missing, 100);
}

TEST(Schedulers, TheThreeRatesRunAsAnalysed) {
  EXPECT_EQ(Simulated(ThreeRates("rm"), Ms(60)).trace.Misses("c3"), "0:overrun");
  EXPECT_NE(Simulated(ThreeRates("cyclic"), Ms(60)).trace.Misses("c3"), "");
  EXPECT_TRUE(Simulated(ThreeRates("edf"), Ms(120)).trace.All<event::Missed>().empty());
  EXPECT_TRUE(Simulated(ThreeRates("cyclic", true), Ms(120)).trace.All<event::Missed>().empty());
}

TEST(Schedulers, ACyclicBodyStartsAtItsPlaceInTheTableEvenIfTheProcessorIsIdle) {
  const auto plan = MustLoad(ThreeRates("cyclic", true));
  class Instantaneous final : public SeededConditions {
    Duration ExecutionTime(const TaskPlan& /*task*/) override { return {}; }
  } conditions;
  EXPECT_EQ(LongestResponses(*plan, Ms(60), conditions).of_task[3], std::chrono::milliseconds(7));
}

}  // namespace
}  // namespace takt::testing
