#include <gmock/gmock.h>

#include <algorithm>

#include "gateway/view/verdict.h"
#include "tests/gateway/simulated_view.h"

namespace takt::gateway {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::vector<std::string> StagesOf(const Plan& plan, const Waterfall& waterfall) {
  constexpr std::array kKinds{"sample ", "wait ", "body ", "hop to "};
  std::vector<std::string> stages;
  for (const Stage& stage : waterfall.stages) {
    if (stage.length() == 0ns) continue;
    stages.push_back(kKinds[static_cast<std::size_t>(stage.kind)] + plan.tasks[stage.task].name + " " +
                     FormatDuration(stage.length()));
  }
  return stages;
}

std::string CauseOf(const SimulatedView& system) {
  const std::optional<Verdict::Blame> blame = Judge(system.view, system.now()).front().blame;
  return blame ? blame->cause : "well";
}

TEST(WaterfallTest, ShowsEachDelayInItsOwnStage) {
  SimulatedView system(SimulatedView::Motor());
  system.sending = {{"field", {200us, 200us}}, {"control", {3ms, 3ms}}};
  system.bodies = {{"sensor", 10us}, {"controller", 500us}};
  system.Run(2s);
  const LoopHistory& loop = system.view.loops().front();
  EXPECT_THAT(StagesOf(*system.plan, *loop.Typical()),
              ElementsAre("body sensor 10us", "hop to controller 200us", "body controller 500us",
                          "hop to actuator 3ms"));
  EXPECT_EQ(loop.recent().latency->p50, 3710us);
  EXPECT_EQ(CauseOf(system), "well");
}

TEST(WaterfallTest, StagesAddUpToTheLatencyUnderJitter) {
  SimulatedView system(SimulatedView::Motor());
  system.sending = {{"field", {1ms, 3ms}}, {"control", {1ms, 3ms}}};
  system.Run(5s);
  const LoopHistory& loop = system.view.loops().front();
  ASSERT_GE(loop.seconds().size(), 4U);
  for (const auto& [start, second] : loop.seconds()) {
    if (!second.slowest) continue;
    Duration sum{};
    for (const Stage& stage : second.slowest->stages) sum += stage.length();
    EXPECT_EQ(sum, second.figures.latency->max);
  }
  EXPECT_GT(loop.recent().latency->jitter, 2ms);
  EXPECT_EQ(loop.recent().output_error->jitter, 0ns);
}

TEST(WaterfallTest, FollowsTheSlowerBranchOfAFanIn) {
  SimulatedView system(R"(
takt: 1
name: fan-in
signals: {a: {x: lreal}, b: {x: lreal}, sum: {x: lreal}}
nodes: {one: {}, two: {}, three: {}}
transactions: {loop: {period: 10ms, deadline: 8ms, actors: [first, second, adder]}}
actors:
  first: {node: one, outputs: {a.x: 1.0}}
  second: {node: two, outputs: {b.x: 2.0}}
  adder: {node: three, outputs: {sum.x: a.x + b.x}}
)");
  system.bodies = {{"first", 2ms}, {"second", 1ms}};
  system.sending = {{"two", {4ms, 4ms}}};
  system.Run(1s);
  EXPECT_THAT(StagesOf(*system.plan, *system.view.loops().front().Typical()),
              ElementsAre("body second 1ms", "hop to adder 4ms"));
}

TEST(VerdictTest, NamesTheNodeOrLinkAtFaultAndRecovers) {
  struct Case {
    std::map<std::string, Impairment> sending;
    std::map<std::string, Duration> bodies;
    std::string unheard;
    std::string cause;
  };
  const std::vector<Case> cases{
      {{{"control", {9ms, 9ms}}}, {}, "", "link control → field took 9 ms of the 8 ms allowed"},
      // The second hop is the one that ends late, but the first used the time.
      {{{"field", {7ms, 7ms}}, {"control", {2ms, 2ms}}},
       {},
       "",
       "link field → control took 7 ms of the 8 ms allowed"},
      {{{"field", {.loss = 0.1}}}, {}, "", "link field → control did not deliver signal 'speed'"},
      {{{"station", {.loss = 1}}}, {}, "", "link station → control let signal 'setpoint' go stale"},
      {{{"station", {.loss = 1}}},
       {},
       "station",
       "signal 'setpoint' is stale, because node station is down: it has stopped answering"},
      {{}, {{"controller", 9ms}}, "", "node control: controller took over 8 ms of the 8 ms allowed"},
      {{{"sync-master", {.loss = 1}}}, {}, "", "node field hears no sync master"},
      {{}, {}, "control", "node control is down: it has stopped answering"},
  };
  for (const Case& fault : cases) {
    SimulatedView system(SimulatedView::Motor());
    system.Run(1s);
    std::tie(system.sending, system.bodies, system.unheard) =
        std::tie(fault.sending, fault.bodies, fault.unheard);
    system.Run(3s);
    EXPECT_EQ(CauseOf(system), fault.cause);
    system.sending.clear();
    system.bodies.clear();
    system.unheard.clear();
    system.Run(6s);
    EXPECT_EQ(CauseOf(system), "well") << fault.cause;
  }
}

TEST(VerdictTest, IsNotGoodBeforeAnythingIsKnown) {
  const SimulatedView system(SimulatedView::Motor());
  EXPECT_THAT(CauseOf(system), HasSubstr("has not been heard from"));
}

TEST(SystemViewTest, BlamesNoNodeForTheGatewaysOwnStall) {
  SimulatedView system(SimulatedView::Motor());
  system.Run(1s);
  system.view.Advance(system.now() + 30s);
  EXPECT_TRUE(std::ranges::all_of(system.view.nodes(), &NodeView::up));
}

TEST(SystemViewTest, ForgetsWhatIsOlderThanTheDashboardShows) {
  std::string slow = SimulatedView::Motor();
  slow.replace(slow.find("period: 10ms"), 12, "period: 200ms");
  SimulatedView system(slow);
  system.Run(kHistorySpan + 30s);
  const LoopHistory::Seconds& seconds = system.view.loops().front().seconds();
  EXPECT_NEAR(static_cast<double>(seconds.size()), 120, 2);
  EXPECT_EQ(seconds.begin()->second.figures.instances, 5);
  EXPECT_EQ(seconds.begin()->second.latencies.capacity(), 0U);
  EXPECT_GE(system.view.values().Points("motor.speed", system.now() - kHistorySpan).front().at,
            system.now() - kHistorySpan);
}

TEST(ValueHistoryTest, KeepsASpikeOfOneSample) {
  const SimulatedView system(SimulatedView::Motor());
  ValueHistory history(*system.plan);
  for (int i = 0; i < 1000; ++i) history.AddChannel(0, Value::Real(i == 537 ? 9 : 1), system.now() + i * 1ms);
  const std::vector<ValueHistory::Point> points = history.Points(system.plan->channels[0].name, system.now());
  EXPECT_LE(points.size(), 21U);
  EXPECT_EQ(std::ranges::max(points, {}, &ValueHistory::Point::value).at, system.now() + 537ms);
}

}  // namespace
}  // namespace takt::gateway
