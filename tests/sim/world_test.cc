// What can befall a World.
#include <gmock/gmock.h>

#include "tests/sim/generated_system.h"
#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

using namespace std::chrono_literals;

// The tank's level is the integral of the valve, in units for each millisecond.
constexpr const char* kTankLoop = R"(
signals: {level: {v: lreal}, command: {v: lreal}}
nodes:
  field:
    devices: {tank: {driver: state_space, a: [[0]], b: [[1000]], c: [[1]], inputs: [valve], outputs: [level]}}
  control: {}
transactions: {loop: {period: 10ms, deadline: 5ms, actors: [sensor, controller, actuator]}}
actors:
  sensor: {node: field, outputs: {level.v: LINT_TO_LREAL(LREAL_TO_LINT(tank.level))}}
  controller: {node: control, wcet: 2ms, outputs: {command.v: 1 + 0 * level.v}}
  actuator: {node: field, miss_limit: 2, outputs: {tank.valve: command.v}}
)";

// With datagrams as they are, and as bytes.
class Worlds : public ::testing::TestWithParam<bool>, public Observer {
 public:
  enum Sender : std::uint8_t { kField, kControl, kMaster };

  Worlds() { world.StartAll(); }
  void Observe(Index /*node*/, const Event& event) override { trace.Add(event); }
  void Sent(const Plan& /*plan*/, Index sender, Instant at, const FrameContent& content) override {
    if (sender == kField && !content.empty()) sampled.push_back(at);
  }

  std::shared_ptr<const Plan> plan = MustLoad(kTankLoop);
  Trace trace{*plan};
  std::vector<Instant> sampled;  // in true time
  SeededConditions conditions;
  World world{*plan, {.start = Ms(-300), .end = Ms(60), .bytes = GetParam()}, conditions, *this};
};

INSTANTIATE_TEST_SUITE_P(, Worlds, ::testing::Bool(),
                         [](const auto& test) { return test.param ? "Bytes" : "Contents"; });

TEST_P(Worlds, APlantGoesOnWithItsLastInputWhileItsNodeIsDown) {
  world.RunBefore(Ms(17));
  world.Crash(kField);
  world.RunBefore(Ms(33));
  world.Start(kField);
  world.RunBefore(kNever);
  // The valve is open from 5 ms until the restart makes it safe.
  EXPECT_THAT(trace.Rows("level.v"), ::testing::StartsWith("5:0 15:5 45:28"));
}

TEST_P(Worlds, ACutLosesOneDirectionUntilItIsMended) {
  world.RunBefore(Ms(15));
  world.Cut(kControl, kField);
  world.RunBefore(Ms(35));
  world.Mend();
  world.RunBefore(kNever);
  EXPECT_EQ(trace.Misses("controller"), "");
  EXPECT_EQ(trace.Misses("actuator"), "20:chain 30:chain");
  EXPECT_EQ(trace.Rows("tank.valve", Ms(60)), "5:1 15:1 35:0 45:1 55:1");
}

TEST_P(Worlds, AStallHoldsUpABodyAndKeepsWhatArrives) {
  world.RunBefore(Ms(11));
  world.Stall(kControl, 2500us);
  world.RunBefore(Ms(19));
  world.Stall(kControl, 3ms);
  world.RunBefore(Ms(31));
  world.Stall(kControl, 3500us);
  world.RunBefore(kNever);
  std::vector<Instant> ends;
  for (const event::Completed& body : trace.All<event::Completed>()) {
    if (plan->tasks[body.task].name == "controller") ends.push_back(body.ended);
  }
  EXPECT_THAT(ends, ::testing::ElementsAre(Ms(2), Ms(14.5), Ms(24), Ms(42), Ms(52)));
  EXPECT_EQ(trace.Misses("controller"), "30:overrun");
}

TEST_P(Worlds, ADriftingClockMovesANodesInstantsUnnoticed) {
  world.RunBefore(kOrigin);
  world.SetDrift(kField, 0.01);
  world.RunBefore(kNever);
  ASSERT_EQ(sampled.size(), 6U);
  EXPECT_NEAR(Seconds(sampled.back() - kOrigin), 0.050 / 1.01, 2e-9);
  EXPECT_TRUE(trace.All<event::Missed>().empty());
  EXPECT_EQ(trace.Notices(event::Notice::Kind::kClockStepped), 0);
}

TEST_P(Worlds, AStepOfTheClockIsNoticedUnlessItIsACorrection) {
  world.RunBefore(Ms(11));
  world.StepClock(kField, 100us);
  world.RunBefore(Ms(21));
  EXPECT_EQ(sampled.back(), Ms(19.9));
  world.StepClock(kField, -101us);
  world.RunBefore(kNever);
  EXPECT_EQ(trace.Notices(event::Notice::Kind::kClockStepped), 1);
  EXPECT_THAT(trace.Misses("actuator"), ::testing::StartsWith("20:clock"));
}

TEST(VirtualClock, WhenGivesTheFirstInstantWithThatReading) {
  EXPECT_TRUE(HoldsForSeeded(300, [] {
    VirtualClock clock;
    clock.Step(1us * Pick(-1'000'000, 1'000'000));
    clock.SetDrift(Ms(Pick(-1000, 1000)), Pick(-5000, 5000) / 1e4);
    const Instant reading = kOrigin + 1h * Pick(0, 100) + 1ns * Pick(0, 1'000'000);
    RC_ASSERT(Nanos(clock.Read(clock.When(reading))) >= Nanos(reading));
    RC_ASSERT(Nanos(clock.Read(clock.When(reading) - 1ns)) < Nanos(reading));
  }));
}

TEST(World, CarriesTheSameAsBytesAndWithoutThem) {
  EXPECT_TRUE(HoldsForSeeded(40, [] {
    Simulated run(GeneratedSystem().Placed(3000), Ms(200), Delay(1, 1));
    const std::string csv = run.Csv();
    run.trace.Clear();
    SeededConditions conditions(Delay(1, 1));
    World world(*run.plan, {.start = Ms(-201), .end = run.end, .bytes = true}, conditions, run);
    world.StartAll();
    world.RunBefore(kNever);
    RC_ASSERT(run.Csv() == csv);
  }));
}

}  // namespace
}  // namespace takt::testing
