#include <gmock/gmock.h>

#include "node/service/operator_log.h"
#include "tests/core/load/loaded.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

class SafeNoticeTest : public ::testing::Test {
 protected:
  using Fate = event::Written::Fate;

  void WriteSafeValue(Fate fate, Duration now) {
    const Index channel = plan_->actors[0].channels[0];
    log_.Add(event::Written{channel, event::Written::Reason::kSafe, kNoIndex, {}, {}, {}, {}, fate}, now);
  }
  void Notify(event::Notice::Kind kind = event::Notice::Kind::kOutputsSafe) {
    log_.Add(event::Notice{kind}, 0s);
  }

  std::shared_ptr<const Plan> plan_ = testing::MustLoad(R"(
takt: 1
name: oven
nodes: {here: {devices: {plc: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}}}}
actors: {heater: {node: here, period: 10ms, outputs: {plc.u: 1.0}}}
)");
  std::vector<std::string> lines_;
  std::set<std::string> failing_;
  OperatorLog log_{*plan_, [this](bool, const std::string& line) { lines_.push_back(line); },
                   [this] { return failing_; }};
};

TEST_F(SafeNoticeTest, WaitsForTheReceipt) {
  WriteSafeValue(Fate::kUnderWay, 0s);
  Notify();
  log_.Flush(100ms);
  EXPECT_TRUE(lines_.empty());
  WriteSafeValue(Fate::kDelivered, 200ms);
  log_.Flush(200ms);
  EXPECT_THAT(lines_, ::testing::ElementsAre("heater: its outputs took their safe values"));
}

TEST_F(SafeNoticeTest, NamesAChannelWhoseReceiptDoesNotCome) {
  WriteSafeValue(Fate::kUnderWay, 0s);
  Notify();
  log_.Flush(1s);
  EXPECT_THAT(lines_, ::testing::ElementsAre(::testing::HasSubstr("plc.u may not be safe")));
}

TEST_F(SafeNoticeTest, NamesAChannelThatFails) {
  failing_ = {"plc.u"};
  Notify();
  EXPECT_THAT(lines_, ::testing::ElementsAre(::testing::HasSubstr("plc.u may not be safe")));
}

TEST_F(SafeNoticeTest, IsNotLostToTheNextWhileItWaits) {
  WriteSafeValue(Fate::kUnderWay, 0s);
  Notify();
  Notify(event::Notice::Kind::kOutputsRestored);
  log_.Flush(1s);
  EXPECT_THAT(lines_, ::testing::ElementsAre(::testing::HasSubstr("safe values"),
                                             "heater: its outputs are driven again"));
}

}  // namespace
}  // namespace takt
