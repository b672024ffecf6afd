#include <gmock/gmock.h>

#include "gateway/view/verdict.h"
#include "tests/gateway/simulated_view.h"

namespace takt::gateway {
namespace {

using namespace std::chrono_literals;

// The max_age of `cmd` is three periods.
std::string CommandedValve(const std::string& output = "cmd.v") {
  return R"(
takt: 1
name: late
signals: {cmd: {v: lreal}, valve: {v: lreal}}
nodes: {field: {}, control: {}}
actors:
  controller: {node: control, period: 20ms, deadline: 10ms, outputs: {cmd.v: 1.0}}
  actuator: {node: field, period: 20ms, outputs: {valve.v: ')" +
         output + "'}}\n";
}

// It misses nothing, so no miss can stand in for the finding.
const char* const kTestsStale = "SEL(stale(cmd), cmd.v, 0.0)";

Verdict::Blame BlameOfActuator(const SimulatedView& system) {
  return Judge(system.view, system.now()).back().blame.value_or(Verdict::Blame{"well"});
}

// Each cause in turn, as one who watches for so long sees them.
std::vector<std::string> CausesDuring(SimulatedView& system, Duration span) {
  std::vector<std::string> causes;
  for (; span > 0s; span -= 100ms) {
    system.Run(100ms);
    const std::string cause = BlameOfActuator(system).cause;
    if (causes.empty() || causes.back() != cause) causes.push_back(cause);
  }
  return causes;
}

TEST(LateValuesTest, ASlowLinkIsNamedUntilItsFramesAreOnTimeAgain) {
  for (const char* output : {"cmd.v", kTestsStale}) {
    SimulatedView system(CommandedValve(output));
    system.sending = {{"control", {800ms, 800ms}}};
    system.Run(2s);
    EXPECT_EQ(BlameOfActuator(system).node, 1U);
    EXPECT_EQ(BlameOfActuator(system).to_node, 0U);
    system.sending.clear();
    EXPECT_THAT(
        CausesDuring(system, 6s),
        ::testing::ElementsAre(
            "link control → field takes 800 ms to deliver signal 'cmd', whose max_age is 60ms", "well"));
  }
}

TEST(LateValuesTest, AClockThatIsBehindIsNamedAndItsLinkIsNot) {
  SimulatedView system(CommandedValve());
  system.Run(1s);
  system.StepClock("control", -800ms);
  system.Run(3s);
  EXPECT_EQ(BlameOfActuator(system).node, 1U);
  EXPECT_EQ(BlameOfActuator(system).to_node, kNoIndex);
  system.StepClock("control", 800ms);
  EXPECT_THAT(CausesDuring(system, 7s),
              ::testing::ElementsAre("the clock of node control seems 800 ms behind that of field, so signal "
                                     "'cmd' is older than its max_age of 60ms",
                                     "well"));
}

TEST(LateValuesTest, AFewLateFramesAreNoFinding) {
  SimulatedView system(CommandedValve(kTestsStale));
  for (int burst = 0; burst < 5; ++burst) {
    system.sending = {{"control", {80ms, 80ms}}};
    EXPECT_THAT(CausesDuring(system, 200ms), ::testing::ElementsAre("well"));
    system.sending.clear();
    EXPECT_THAT(CausesDuring(system, 200ms), ::testing::ElementsAre("well"));
  }
}

TEST(LateValuesTest, ADelayWithinTheMaxAgeIsNoFinding) {
  SimulatedView system(CommandedValve());
  system.sending = {{"control", {40ms, 40ms}}};
  EXPECT_THAT(CausesDuring(system, 2s), ::testing::ElementsAre("well"));
}

TEST(LateValuesTest, ASenderThatIsDownIsBlamedInsteadOfItsLink) {
  SimulatedView system(CommandedValve());
  system.sending = {{"control", {800ms, 800ms}}};
  system.Run(2s);
  system.sending = {{"control", {.loss = 1}}};
  system.unheard = "control";
  system.Run(3s);
  EXPECT_THAT(BlameOfActuator(system).cause, ::testing::HasSubstr("node control is down"));
}

TEST(LateValuesTest, ALoopIsBlamedOnTheLinkOfItsLateInput) {
  for (const auto& [sender, cause] :
       {std::pair("station", "link station → control takes 800 ms to deliver signal 'setpoint'"),
        {"control", "link control → field takes 800 ms to deliver signal"}}) {
    SimulatedView system(SimulatedView::Motor());
    system.sending = {{sender, {800ms, 800ms}}};
    system.Run(3s);
    const Verdict loop = Judge(system.view, system.now()).front();
    EXPECT_THAT(loop.blame.value_or(Verdict::Blame{}).cause, ::testing::StartsWith(cause));
  }
}

TEST(LateValuesTest, AReaderWhoseClockIsBehindIsNamedAndItsLinkIsNot) {
  SimulatedView system(CommandedValve());
  system.StepClock("field", -800ms);
  system.amend_status = [](const std::string& node, v1::NodeStatus& status) {
    if (node != "field") return;
    v1::PeerStatus& peer = *status.mutable_bus()->add_peers();
    peer.set_name("control");
    peer.set_transit_ns(-800'000'000);
    peer.set_skewed(true);
  };
  system.Run(3s);
  EXPECT_EQ(BlameOfActuator(system).cause,
            "the clock of node field is 800 ms behind that of control, whose frames it cannot use");
}

}  // namespace
}  // namespace takt::gateway
