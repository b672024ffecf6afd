#include "lib/platform/clock_judge.h"

#include <gmock/gmock.h>

namespace takt {
namespace {

using namespace std::chrono_literals;
using ::testing::HasSubstr;

// A host that is read every 100 ms, with a grandmaster that sends a sync every `sync_every`.
class ClockJudgeTest : public ::testing::Test {
 protected:
  using State = ClockVerdict::State;

  ClockVerdict Pass(Duration time) {
    ClockVerdict verdict;
    for (const Duration end = uptime + time; uptime < end;) {
      uptime += 100ms;
      const Duration utc = 1'700'000'000s + uptime;
      if (syncing && uptime % sync_every == 0s) daemon.value->ingress = utc - 1ms + steered_clock_ahead;
      verdict = judge.Observe(uptime, utc, daemon);
    }
    return verdict;
  }

  ClockJudge judge{ClockPlan{.max_offset = 1ms, .holdover = 10s}};
  Parsed<PtpReading> daemon{PtpReading{.port_state = PortState::kSlave,
                                       .grandmaster = "gm",
                                       .offset = 20us,
                                       .path_delay = 50us,
                                       .sync_interval = 125ms,
                                       .utc_offset = 37s}};
  bool syncing = true;
  Duration sync_every = 100ms;
  Duration steered_clock_ahead{};
  Duration uptime{};
};

TEST_F(ClockJudgeTest, TrustsAfterThreeNewSyncsInRange) {
  EXPECT_THAT(Pass(300ms).reason, HasSubstr("waiting for 3 syncs in a row within 1ms of grandmaster gm"));
  const ClockVerdict verdict = Pass(100ms);
  EXPECT_EQ(verdict.state, State::kInSync);
  EXPECT_EQ(verdict.reason, "");
  EXPECT_EQ(verdict.sync_age, 0s);
}

TEST_F(ClockJudgeTest, AGoodOffsetFromLongAgoEarnsNoTrust) {
  syncing = false;
  daemon.value->ingress = 1'600'000'000s;
  EXPECT_EQ(Pass(60s).state, State::kWaiting);
}

TEST_F(ClockJudgeTest, AnUnlockedPortCountsOnlyIfPtp4lIsNotToSteer) {
  daemon.value->port_state = PortState::kUncalibrated;
  EXPECT_THAT(Pass(5s).reason, HasSubstr("has not locked"));
  judge = ClockJudge(ClockPlan{.daemon = {.steering = false}});
  daemon.value->path_delay = 0s;
  EXPECT_EQ(Pass(5s).state, State::kWaiting);
  daemon.value->path_delay = 1us;
  EXPECT_EQ(Pass(300ms).state, State::kInSync);
}

TEST_F(ClockJudgeTest, RidesOutSilenceForTheHoldoverFromTheLastSync) {
  Pass(1s);
  syncing = false;
  EXPECT_EQ(Pass(1s).reason, "in holdover for up to 10s: no sync comes from grandmaster gm");
  EXPECT_TRUE(Pass(8900ms).trusted());
  EXPECT_FALSE(Pass(100ms).trusted());
  const ClockVerdict verdict = Pass(5s);
  EXPECT_EQ(verdict.reason, "the holdover of 10s is over: no sync comes from grandmaster gm");
  EXPECT_EQ(verdict.sync_age, 15s);
  syncing = true;
  EXPECT_FALSE(Pass(200ms).trusted());
  EXPECT_EQ(Pass(100ms).state, State::kInSync);
}

TEST_F(ClockJudgeTest, RidesOutADeadDaemonInTheSameWay) {
  Pass(1s);
  syncing = false;
  daemon = {std::nullopt, "ptp4l is not running"};
  EXPECT_EQ(Pass(9900ms).reason, "in holdover for up to 10s: ptp4l is not running");
  EXPECT_EQ(Pass(1s).reason, "the holdover of 10s is over: ptp4l is not running");
}

TEST_F(ClockJudgeTest, IgnoresTwoOutliersAndGivesThreeNoHoldover) {
  Pass(1s);
  daemon.value->offset = -2ms;
  EXPECT_EQ(Pass(200ms).state, State::kInSync);
  daemon.value->offset = 1ms;
  EXPECT_EQ(Pass(100ms).state, State::kInSync);
  daemon.value->offset = -2ms;
  const ClockVerdict verdict = Pass(300ms);
  EXPECT_EQ(verdict.state, State::kLost);
  EXPECT_THAT(verdict.reason, HasSubstr("ms off grandmaster gm, and max_offset is 1ms"));
  daemon.value->offset = -3ms;
  EXPECT_EQ(Pass(1s).reason, verdict.reason);
}

TEST_F(ClockJudgeTest, AGrandmasterThatReturnsWithAnotherTimeEndsTheHoldover) {
  Pass(1s);
  syncing = false;
  ASSERT_EQ(Pass(2s).state, State::kHoldover);
  syncing = true;
  daemon.value->port_state = PortState::kUncalibrated;
  daemon.value->offset = 5s;
  EXPECT_EQ(Pass(300ms).state, State::kLost);
}

TEST_F(ClockJudgeTest, AStepEndsTrustUntilNewSyncsConfirmTheClock) {
  Pass(1s);
  judge.Stepped(2s);
  const ClockVerdict verdict = Pass(300ms);
  EXPECT_FALSE(verdict.trusted());
  EXPECT_THAT(verdict.reason, HasSubstr("stepped by 2"));
  EXPECT_TRUE(Pass(100ms).trusted());
}

TEST_F(ClockJudgeTest, FollowsAGrandmasterThatIsSlowerThanThisHostExpects) {
  sync_every = 2s;
  Pass(10s);
  for (int i = 0; i < 100; ++i) ASSERT_EQ(Pass(100ms).state, State::kInSync);
}

TEST_F(ClockJudgeTest, NoticesASystemClockThatDoesNotFollowTheNetworkCard) {
  steered_clock_ahead = 37s;
  EXPECT_TRUE(Pass(1s).trusted());
  steered_clock_ahead = 42s;
  EXPECT_THAT(Pass(300ms).reason, HasSubstr("phc2sys"));
}

TEST_F(ClockJudgeTest, TheSystemClockIsBehindTheCardOnlyIfThatCountsInTai) {
  struct Case {
    bool hardware;
    bool counts_tai;
    Duration card_ahead;
    std::string reason;
  };
  for (const Case& row :
       {Case{true, true, 37s, ""}, Case{true, true, 0s, "is 37s ahead of the grandmaster's"},
        Case{true, false, 0s, ""}, Case{true, false, 37s, "is 37s behind the grandmaster's"},
        Case{false, true, 0s, ""}, Case{false, false, 0s, ""}}) {
    judge = ClockJudge(ClockPlan{});
    daemon.value->hardware = row.hardware;
    daemon.value->counts_tai = row.counts_tai;
    steered_clock_ahead = row.card_ahead;
    const ClockVerdict verdict = Pass(1s);
    EXPECT_EQ(verdict.trusted(), row.reason.empty()) << verdict.reason;
    EXPECT_THAT(verdict.reason, HasSubstr(row.reason));
  }
}

TEST_F(ClockJudgeTest, AGrandmasterNeedsPhc2sysAndRidesOutItsRestart) {
  syncing = false;
  daemon.value->port_state = PortState::kMaster;
  daemon.value->own_grandmaster = daemon.value->meant_to_lead = daemon.value->lacks_phc2sys = true;
  EXPECT_EQ(Pass(1s).state, State::kWaiting);
  daemon.value->lacks_phc2sys = false;
  EXPECT_EQ(Pass(1s).state, State::kInSync);
  daemon.value->lacks_phc2sys = true;
  EXPECT_EQ(Pass(2s).state, State::kHoldover);
  const ClockVerdict verdict = Pass(10s);
  EXPECT_EQ(verdict.state, State::kLost);
  EXPECT_THAT(verdict.reason, HasSubstr("start takt-phc2sys"));
}

TEST_F(ClockJudgeTest, ItsOwnGrandmasterIsInSyncOnlyIfMeantToLead) {
  Pass(1s);
  syncing = false;
  daemon.value->port_state = PortState::kMaster;
  daemon.value->own_grandmaster = true;
  EXPECT_EQ(Pass(1s).state, State::kHoldover);
  EXPECT_THAT(Pass(10s).reason, HasSubstr("is over: ptp4l hears no better clock"));
  daemon.value->meant_to_lead = true;
  EXPECT_EQ(Pass(60s).state, State::kInSync);
  daemon.value->port_state = PortState::kFaulty;
  EXPECT_EQ(Pass(9s).reason, "in holdover for up to 10s: ptp4l has no grandmaster (its port is FAULTY)");
}

}  // namespace
}  // namespace takt
