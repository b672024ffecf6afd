#include <gmock/gmock.h>

#include "gateway/view/verdict.h"
#include "tests/gateway/simulated_view.h"

namespace takt::gateway {
namespace {

using namespace std::chrono_literals;

// The motor's loop misses nothing, while its node reports that one channel fails.
std::string VerdictWithFailing(const std::string& failing) {
  SimulatedView system(SimulatedView::Motor());
  system.amend_status = [&](const std::string& node, v1::NodeStatus& status) {
    if (node != "field") return;
    v1::DeviceStatus& device = *status.add_devices();
    device.set_name("motor");
    for (const Channel& each : system.plan->devices.front().model.channels) {
      v1::DeviceStatus::Channel& channel = *device.add_channels();
      channel.set_name(each.name);
      channel.set_output(each.output);
      channel.set_failing(each.name == failing);
      channel.set_problem("unplugged");
    }
  };
  system.Run(1s);
  const std::optional<Verdict::Blame> blame = Judge(system.view, system.now()).front().blame;
  return blame ? blame->cause : "well";
}

TEST(DeviceVerdictTest, AFailingOutputIsToBlameWithoutAMissAndAnInputIsNot) {
  EXPECT_EQ(VerdictWithFailing("voltage"), "node field: motor.voltage cannot be written: unplugged");
  EXPECT_EQ(VerdictWithFailing("speed"), "well");
}

TEST(DeviceVerdictTest, OnlyWhatTheDeviceGotIsPlotted) {
  using Written = event::Written;
  SimulatedView system(SimulatedView::Motor());
  const Index channel = FindByName(system.plan->channels, "motor.voltage").value();
  const auto plotted_after = [&](std::int64_t millis, double value, const std::vector<Written::Fate>& fates) {
    const Instant at = kOrigin + std::chrono::milliseconds(millis);
    const v1::NodeStatus status;
    NodeFeed::Batch batch{.now = at, .status = &status};
    for (const Written::Fate fate : fates)
      batch.events.emplace_back(
          Written{channel, Written::Reason::kResult, kNoIndex, at, at, at, Value::Real(value), fate});
    system.view.Take(0, batch, system.now() + std::chrono::milliseconds(millis));
    std::vector<double> values;
    for (const auto& point : system.view.values().Points("motor.voltage", system.now()))
      values.push_back(point.value);
    return values;
  };
  using ::testing::ElementsAre;
  EXPECT_THAT(plotted_after(10, 9, {Written::Fate::kTaken, Written::Fate::kRefused}), ElementsAre());
  EXPECT_THAT(plotted_after(20, 1, {Written::Fate::kUnderWay, Written::Fate::kDelivered}), ElementsAre(1));
  EXPECT_THAT(plotted_after(30, 8, {Written::Fate::kTaken, Written::Fate::kRefused}), ElementsAre(1));
  EXPECT_THAT(plotted_after(40, 7, {Written::Fate::kUnderWay}), ElementsAre(1));
  EXPECT_THAT(plotted_after(250, 2, {Written::Fate::kTaken}), ElementsAre(1, 2));
}

}  // namespace
}  // namespace takt::gateway
