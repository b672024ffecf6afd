#include <gmock/gmock.h>

#include <set>

#include "sim/verify/counterexample.h"
#include "sim/verify/spin.h"
#include "sim/verify/verifier.h"
#include "tests/sim/generated_system.h"
#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

// Goes through every combination of options like an odometer, with a fresh simulation for each. It saves,
// compares and merges nothing.
class PlainEnumeration final : private Chooser {
 public:
  explicit PlainEnumeration(const Plan& plan) : violated(plan.specification->properties.size()) {
    const Specification& specification = *plan.specification;
    do {
      position_ = 0;
      ChosenConditions conditions(plan, specification.variation, *this);
      WatchedRun run(plan, kOrigin + *specification.horizon, specification.properties, conditions, nullptr);
      while (run.Next() < kOrigin + *specification.horizon) run.Step();
      run.FinishProperties();
      for (std::size_t i = 0; i < violated.size(); ++i)
        violated[i] = violated[i] || run.monitors()[i].violation();
      ++runs;
      while (!digits_.empty() && ++digits_.back().first == digits_.back().second) digits_.pop_back();
    } while (!digits_.empty());
  }

  std::vector<bool> violated;
  int runs = 0;

 private:
  Index Choose(const Choice& choice) override {
    if (position_ == digits_.size()) digits_.emplace_back(0, choice.options);
    return digits_[position_++].first;
  }

  std::vector<std::pair<Index, Index>> digits_;
  std::size_t position_ = 0;
};

// A sum of what a button, a late frame, a lost frame and a slow body leave of four readings.
std::string TinySystem(const std::string& varied, const std::string& properties = "  p: {always: TRUE}\n") {
  return R"(
signals: {reading: {vars: {v: int}, max_age: none}, total: {v: int}}
nodes:
  near: {devices: {panel: {driver: st_plant, outputs: {button: {value: 1, type: int}}}}}
  far: {}
actors:
  sensor: {node: near, period: 10ms, deadline: 2ms, outputs: {reading.v: panel.button}}
  adder:
    node: far
    period: 10ms
    offset: 5ms
    deadline: 3ms
    blocks: {sum: {type: delay, of: int, in: 2 * sum.out + reading.v}}
    outputs: {total.v: 2 * sum.out + reading.v}
verify: {for: 40ms, )" +
         varied + "}\nproperties:\n" + properties;
}

std::vector<Question> QuestionsOf(const Plan& plan) {
  std::vector<Question> questions;
  for (const Property& property : plan.specification->properties)
    questions.push_back(
        {plan, property, plan.specification->variation, kOrigin + *plan.specification->horizon});
  return questions;
}

TEST(Variation, GivesExactlyTheCombinationsThatTheFileAllows) {
  for (const auto& [varied, runs] : std::vector<std::pair<std::string, int>>{
           {"delays: {reading: [0ms, 1ms, 2ms]}", 81},
           {"delays: {near: {from: 0ms, to: 3ms, step: 1ms}}", 256},
           {"delays: {near: [0ms, 1ms, 2ms], reading: [0ms, 1ms]}", 16},
           {"lost_frames: 2", 1 + 4 + 6},
           {"lost_frames: {count: 1, before: 20ms, of: reading}", 3},
           {"lost_frames: 1, delays: {reading: [0ms, 1ms]}", 16 + 4 * 8},
           {"execution_times: {adder: [1ms, 4ms]}", 16},
           {"inputs: {panel.button: [0, 1, 2]}", 81},
           {"inputs: {panel.button: {values: [0, 1], every: 20ms}}", 4},
           {"inputs: {panel.button: {values: [0, 1, 2], changes: 1}}", 1 + 4 * 2}}) {
    EXPECT_EQ(PlainEnumeration(*MustLoad(TinySystem(varied))).runs, runs) << varied;
  }
}

TEST(Variation, AFrameThatIsLostToSeveralNodesCountsOnce) {
  const std::string text =
      Replaced(Replaced(TinySystem("lost_frames: 1"), "  far: {}", "  far: {}\n  other: {}"),
               "actors:", "actors:\n  listener: {node: other, trigger: reading}");
  EXPECT_EQ(PlainEnumeration(*MustLoad(text)).runs, 1 + 4 * 3);
}

TEST(Variation, TwoBodiesThatShareAFrameShareItsDelayAndItsLoss) {
  const auto runs = [](const std::string& varied) {
    const std::string twin =
        "actors:\n  twin: {node: near, period: 10ms, deadline: 2ms, outputs: {other.v: 1}}";
    const std::string text = Replaced(Replaced(TinySystem(varied), "actors:", twin), "signals: {",
                                      "signals: {other: {vars: {v: int}, max_age: none}, ");
    return PlainEnumeration(*MustLoad(Replaced(text, "reading.v}\nverify", "other.v}\nverify"))).runs;
  };
  EXPECT_EQ(runs("lost_frames: 1"), 1 + 4);
  EXPECT_EQ(runs("lost_frames: {count: 1, of: reading}"), 1 + 4);
  EXPECT_EQ(runs("delays: {reading: [1ms], other: [1ms, 2ms]}"), 16);
  EXPECT_EQ(runs("delays: {reading: [1ms], near: [2ms, 3ms]}"), 81);
}

TEST(Verify, VerdictsEqualThoseOfPlainEnumeration) {
  std::string properties =
      "  answered: {whenever: panel.button = 3, then: reading.v = 3, within: 2ms}\n"
      "  steady: {whenever: adder.missed, then: fresh(total), within: 10ms}\n"
      "  rises: {ltl: G (big -> G big), where: {big: total.v > 3}}\n"
      "  reaches: {ltl: F some, where: {some: total.v > 0}}\n";
  for (int total = 0; total <= 46; total += 2)
    properties += fmt::format("  not_{0}: {{never: now() >= T#38ms AND total.v = {0} + 1}}\n", total);
  for (const std::string varied :
       {"delays: {reading: [0ms, 4ms, 14ms]}, lost_frames: 1, inputs: {panel.button: {values: [1, 3], "
        "changes: 1}}",
        "execution_times: {adder: [1ms, 4ms]}, inputs: {panel.button: {values: [3, 0], changes: 2}}"}) {
    const auto plan = MustLoad(TinySystem(varied, properties));
    const std::vector<Question> questions = QuestionsOf(*plan);
    const std::vector<PropertyVerdict> verdicts =
        Verify(questions, {.memory_bytes = 1'000'000'000, .jobs = 2}, [](const auto& /*now*/) {});
    const std::vector<bool> violated = PlainEnumeration(*plan).violated;
    for (std::size_t i = 0; i < questions.size(); ++i) {
      EXPECT_EQ(verdicts[i].kind,
                violated[i] ? PropertyVerdict::Kind::kViolated : PropertyVerdict::Kind::kHolds)
          << questions[i].property.name << verdicts[i].why;
      if (violated[i]) {
        EXPECT_NO_THROW(Counterexample(questions[i], verdicts[i].path));
      }
    }
    EXPECT_GE(std::ranges::count(violated, true), 5);
    EXPECT_GE(std::ranges::count(violated, false), 5);
  }
}

std::size_t CountStates(StateGraph& graph, const StateGraph::State& state, std::size_t depth,
                        std::set<StateGraph::Digest>& seen) {
  if (!seen.insert(state.digest).second) return seen.size();
  for (Index option = 0; option < state.options; ++option)
    CountStates(graph, graph.Follow(depth, option), depth + 1, seen);
  return seen.size();
}

// The promise of logical execution time, which keeps the search of 3^60 runs short.
TEST(StateGraph, DelaysAndExecutionTimesWithinTheDeadlineLeaveNoTrace) {
  const auto plan = MustLoad(ProjectFile("examples/dc_motor.yaml") +
                             "properties: {p: {always: motor.speed < 200}}\nverify: {for: 200ms, delays: "
                             "{speed: [0ms, 1ms, 2ms], command: [0ms, 1ms, 2ms]},"
                             " execution_times: {controller: [0ms, 1ms, 3ms]}}");
  StateGraph graph(QuestionsOf(*plan).front());
  std::set<StateGraph::Digest> seen;
  EXPECT_LT(CountStates(graph, graph.Start(), 0, seen), 20 * 16U);
}

// What the verifier rests on: nothing that matters is left out of a saved state, or cleared from it.
void ExpectThatSavingAndForgettingChangeNothing(const std::string& text, Instant end, Impairment impairment) {
  impairment.loss = 0.1;
  Simulated run(text, end, impairment);
  const std::string csv = run.Csv();
  const std::size_t misses = run.trace.All<event::Missed>().size();
  run.trace.Clear();
  SeededConditions conditions(impairment);
  std::array<World, 2> twins{World(*run.plan, end, conditions, run), World(*run.plan, end, conditions, run)};
  std::vector<std::byte> bytes;
  for (std::size_t turn = 0; twins[turn].Next() != kNever; turn = 1 - turn) {
    twins[turn].Step();
    if (twins[turn].Next() < end) twins[turn].ForgetThePast(twins[turn].Next());
    Archive saving = Archive::SavingTo(bytes);
    twins[turn].Transfer(saving);
    Archive restoring = Archive::RestoringFrom(bytes);
    twins[1 - turn].Transfer(restoring);
  }
  EXPECT_EQ(run.Csv(), csv) << text;
  EXPECT_EQ(run.trace.All<event::Missed>().size(), misses) << text;
}

TEST(World, GoesOnAlikeFromASavedStateThatHasForgottenItsPast) {
  EXPECT_TRUE(HoldsForSeeded(30, [] {
    ExpectThatSavingAndForgettingChangeNothing(GeneratedSystem().Placed(4000), Ms(300), Delay(0, 9));
  }));
  for (const auto& [example, end, delay] : {std::tuple("elevator", 60'000, 1000),
                                            {"feeder", 200, 20},
                                            {"conveyor", 3000, 50},
                                            {"cylinder", 2000, 30},
                                            {"dc_motor_modes", 2500, 5},
                                            {"multirate", 300, 5},
                                            {"error_detection", 2000, 20}}) {
    ExpectThatSavingAndForgettingChangeNothing(ProjectFile(fmt::format("examples/{}.yaml", example)), Ms(end),
                                               Delay(0, delay));
  }
  const std::string motor = ProjectFile("examples/dc_motor.yaml");
  const std::string slotted = "clock: {max_offset: 50us}\nbus: {round: 3ms, bitrate: 10Mbit}\n" +
                              Replaced(motor, "    node: control", "    node: control\n    wcet: 1ms");
  for (const char* node : {"control: {scheduler: edf}", "control: {scheduler: cyclic}"})
    ExpectThatSavingAndForgettingChangeNothing(Replaced(slotted, "control: {}", node), Ms(300), Delay(0, 4));
  for (const char* timing : {"deadline: none", "deadline: 8ms\n    release: arrival"})
    ExpectThatSavingAndForgettingChangeNothing(Replaced(motor, "deadline: 8ms", timing), Ms(500),
                                               Delay(0, 12));
}

TEST(Spin, OnlyAFullSearchWithoutErrorsIsComplete) {
  const std::string full =
      "Full statespace search for:\nState-vector 36 byte, depth reached 9, errors: 0\n       25 states, "
      "stored\n";
  EXPECT_TRUE(Spin::Read(full).complete);
  EXPECT_EQ(Spin::Read(full).states, 25U);
  for (const std::string& printed : {std::string(), "error: max search depth too small\n" + full,
                                     "pan: out of memory\n" + full, "Warning: Search not completed\n" + full,
                                     Replaced(full, "errors: 0", "errors: 1"), full.substr(0, 40)}) {
    EXPECT_FALSE(Spin::Read(printed).complete) << printed;
  }
}

}  // namespace
}  // namespace takt::testing
