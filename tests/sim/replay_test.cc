#include "sim/replay/replay.h"

#include <gmock/gmock.h>

#include "lib/recording/release.h"
#include "lib/recording/writer.h"
#include "sim/replay/open_loop_replay.h"
#include "tests/lib/recording/recorded.h"
#include "tests/sim/generated_system.h"
#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

using ::testing::HasSubstr;

class TracingObserver final : public Observer {
 public:
  explicit TracingObserver(const Plan& plan, std::vector<Journal*> journals = {})
      : trace(plan), journals_(std::move(journals)) {}
  void Observe(Index /*node*/, const Event& event) override { trace.Add(event); }
  Journal* JournalOf(Index node) override { return node < journals_.size() ? journals_[node] : nullptr; }

  Trace trace;

 private:
  std::vector<Journal*> journals_;
};

class Replaying : public ::testing::Test {
 protected:
  static Impairment Rough() {
    Impairment impairment = Delay(0, 6);
    impairment.loss = impairment.duplicate = 0.1;
    return impairment;
  }

  // Returns the CSV. `meddle` is called at 50 ms.
  std::string Record(const std::string& text, const Impairment& impairment = Rough(),
                     const std::function<void(World&)>& meddle = {}) {
    plan = MustLoad(text);
    VirtualRecorder recorder(path, *plan, {.end = end});
    std::vector<Journal*> journals;
    for (Index node = 0; node < plan->nodes.size(); ++node) journals.push_back(&recorder.journal(node));
    TracingObserver observer(*plan, journals);
    SeededConditions conditions(impairment);
    World world(*plan, end, conditions, observer);
    world.RunBefore(Ms(50));
    if (meddle) meddle(world);
    world.RunBefore(kNever);
    recorder.Close();
    misses = observer.trace.All<event::Missed>().size();
    return observer.trace.Csv(end);
  }

  // The CSV, or the first difference.
  std::string Replayed(const std::shared_ptr<const Plan>& other = nullptr) const {
    RecordingReader reader(path);
    const std::shared_ptr<const Plan> used = other ? other : LoadRecordedSystem(reader, PureEnvironment());
    TracingObserver observer(*used);
    Replay replay(*used, reader, observer);
    while (const std::optional<RecordedStep> step = reader.Next()) {
      if (const std::optional<std::string> difference = replay.Take(*step)) return *difference;
    }
    return observer.trace.Csv(end);
  }

  std::string Tried(const std::string& text) const {
    RecordingReader reader(path);
    const std::shared_ptr<const Plan> other = MustLoad(text);
    TracingObserver observer(*other);
    OpenLoopReplay open_loop(*other, reader, observer);
    while (const std::optional<RecordedStep> step = reader.Next()) open_loop.Take(*step);
    return observer.trace.Csv(end);
  }

  TestFolder folder;
  std::string path = folder / "run.rec";
  std::string motor = ProjectFile("examples/dc_motor.yaml");
  std::shared_ptr<const Plan> plan;
  Instant end = Ms(300);
  std::size_t misses = 0;
};

TEST_F(Replaying, AnySystemOnARoughNetworkGivesTheSameAgainAndSoDoesATrialOfIt) {
  std::size_t all_misses = 0;
  EXPECT_TRUE(HoldsForSeeded(15, [&] {
    const std::string text = GeneratedSystem().Placed(3000);
    const std::string csv = Record(text);
    all_misses += misses;
    RC_ASSERT(Replayed() == csv);
    RC_ASSERT(Tried(text) == csv);
  }));
  EXPECT_GT(all_misses, 20U);
}

TEST_F(Replaying, CommandsAndClockFaultsAreRepeated) {
  const std::string quiet = Record(motor);
  const std::string csv = Record(motor, Rough(), [](World& world) {
    world.Tell(1, stimulus::SetParameter{1, 0, Value::Real(0.3)});
    world.Tell(0, stimulus::SetRunning{2, false});
    world.Tell(0, stimulus::SetRunning{2, true});
    world.Tell(2, stimulus::ClockStepped{std::chrono::seconds(1)});
  });
  EXPECT_NE(csv, quiet);
  EXPECT_EQ(Replayed(), csv);
  EXPECT_EQ(Tried(motor), csv);
}

TEST_F(Replaying, OneBitOfDifferenceIsNamedWhereItFirstShows) {
  Record(motor, {});
  EXPECT_EQ(Replayed(MustLoad(Replaced(motor, "kp: 0.1", "kp: 0.10000000000000002"))),
            "The replay differs at 100ms on node 'control':\n"
            "  recorded: sends command.volts = 11.5 (instance 10)\n"
            "  replayed: sends command.volts = 11.500000000000002 (instance 10)");
}

TEST_F(Replaying, ADifferenceFromARecordingOfEarlierRulesNamesWhatHasChangedSince) {
  std::filesystem::copy(TAKT_SOURCE_DIR "/tests/data/release/recordings/dc_motor-sim.rec", path);
  const auto corrected =
      std::make_shared<Plan>(*LoadRecordedSystem(RecordingReader(path), PureEnvironment()));
  for (TaskPlan& task : corrected->tasks) task.offset += std::chrono::milliseconds(1);
  EXPECT_THAT(Replayed(corrected),
              ::testing::AllOf(HasSubstr("The replay differs at"), HasSubstr("recorded under earlier rules"),
                               HasSubstr(std::string(kRuleChanges.back())), HasSubstr("--as-recorded")));
}

// Without feedback through the plant, an open-loop replay must give what a simulation of the changed system
// gives.
TEST_F(Replaying, ATrialCarriesEachKindOfChangeThroughAllNodes) {
  const std::string open_loop = Replaced(motor, "b: [[0], [100]]", "b: [[0], [0]]");
  const std::string recorded = Record(open_loop, Delay(1, 1));
  const std::string extra =
      "actors:\n  extra: {node: station, period: 7ms, outputs: {echo.v: command.volts + 1}}\n  sensor";
  for (const std::string& changed :
       {Replaced(open_loop, "kp: 0.1", "kp: 0.05"), Replaced(open_loop, "deadline: 8ms", "deadline: 5ms"),
        Replaced(open_loop, "period: 10ms", "period: 25ms"),
        Replaced(open_loop, "period: 100ms", "period: 30ms"),
        Replaced(Replaced(open_loop, "node: control", "node: station"), "ki: 1.5", "ki: 1"),
        Replaced(Replaced(open_loop, "actors:\n  sensor", extra),
                 "signals:", "signals:\n  echo: {v: lreal}")}) {
    const std::string expected = Simulated(changed, end, Delay(1, 1)).Csv();
    EXPECT_NE(expected, recorded);
    EXPECT_EQ(Tried(changed), expected) << changed;
  }
}

TEST_F(Replaying, ATrialEndsThoughANodesStepsGoOnAfterItHasPaused) {
  Record(motor, {});
  RecordingReader reader(path);
  TracingObserver observer(*plan);
  OpenLoopReplay open_loop(*plan, reader, observer);
  while (std::optional<RecordedStep> step = reader.Next()) {
    open_loop.Take(*step);
    if (step->now < Ms(50) || step->node != 0) continue;
    step->stimulus = stimulus::PauseAt{Ms(55)};
    open_loop.Take(*step);
  }
  const std::string csv = observer.trace.Csv(end);
  EXPECT_THAT(csv, HasSubstr("\n48000000,motor.voltage"));
  EXPECT_THAT(csv, ::testing::Not(HasSubstr("\n58000000,motor.voltage")));
}

TEST_F(Replaying, ATrialRefusesAnInputThatWasNotRecorded) {
  const std::string two =
      Replaced(Replaced(motor, "c: [[1, 0]]", "c: [[1, 0], [0, 1]]"), "[speed]", "[speed, current]");
  Record(two);
  EXPECT_THAT([&] { Tried(Replaced(two, "motor.speed", "motor.current")); },
              ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("'sensor' needs motor.current")));
}

// Keeps the steps from the first at which a body is under way after 100 ms, and the state before them.
class LateJournal final : public Journal {
 public:
  void Told(Instant now, const Stimulus& stimulus) noexcept override { steps.Told(now_ = now, stimulus); }
  void Called(const HostCall& call) noexcept override {
    steps.Called(call);
    due_ = due_ || (now_ > Ms(100) && std::holds_alternative<call::Dispatch>(call));
  }
  void Done(Instant next_tick, std::span<const std::byte> bytes) noexcept override {
    if (!state.empty()) steps.Done(next_tick, bytes);
    if (due_ && state.empty()) state.assign(bytes.begin(), bytes.end());
  }

  StepEncoder steps;
  std::vector<std::byte> state;

 private:
  Instant now_;
  bool due_ = false;
};

TEST_F(Replaying, ResumesFromASnapshotUnlessItIsDamaged) {
  plan = MustLoad(motor);
  LateJournal journal;
  TracingObserver observer(*plan, {nullptr, &journal});
  SeededConditions conditions;
  World(*plan, end, conditions, observer).RunBefore(kNever);
  const std::string steps = journal.steps.Take();
  const auto save = [&](const NamedState& state) {
    RecordingWriter(path, ChunkWriter::Mode::kReplace, *plan, {.nodes = {1}})
        .Append(1, EncodeSnapshot(state) + steps);
  };
  const NamedState sound = Kernel::NameState(*plan, 1, journal.state);
  save(sound);
  const std::string csv = observer.trace.Csv(end);
  const std::size_t row = csv.find("298000000,command.volts");
  EXPECT_THAT(Replayed(), HasSubstr(csv.substr(row, csv.find('\n', row) - row)));

  NamedState damaged = sound;
  damaged.at("actor.running_task").front() = *FindByName(plan->tasks, "controller");
  damaged.at("actor.running_job").front() = 0x7F7F7F7F;
  save(damaged);
  EXPECT_THAT([&] { Replayed(); }, ::testing::ThrowsMessage<std::runtime_error>(
                                       HasSubstr("snapshot is damaged: node 'control' fails at")));

  damaged = sound;
  damaged.at("version.birth").pop_back();
  save(damaged);
  EXPECT_THAT([&] { Replayed(); }, ::testing::ThrowsMessage<std::runtime_error>(HasSubstr("--as-recorded")));
  int published = 0;
  RecordingReader(path).ForEachEvent([&](Index /*node*/, const Event& event) {
    published += std::holds_alternative<event::Published>(event) ? 1 : 0;
  });
  EXPECT_GE(published, 18);
}

}  // namespace
}  // namespace takt::testing
