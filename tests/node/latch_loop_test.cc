#include "node/realtime/latch_loop.h"

#include <gmock/gmock.h>

#include <set>

#include "core/random.h"
#include "node/peer_log.h"
#include "tests/controlled_time.h"
#include "tests/core/load/loaded.h"
#include "tests/events_of.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

constexpr const char* kOneKilohertzNode = R"(
signals: {a: {x: lreal}, b: {x: lreal}}
nodes:
  only:
    devices:
      plant: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}
actors:
  drive: {node: only, period: 1ms, outputs: {plant.u: 1.0 + plant.y, a.x: 1.0}}
  beside: {node: only, period: 1ms, outputs: {b.x: 2.0}}
)";

class LatchThread : public ::testing::Test {
 public:
  void Begin(const std::string& node_key = "") {
    plan = testing::MustLoad(
        testing::Replaced(kOneKilohertzNode, "    devices:", "    " + node_key + "\n    devices:"));
    loop = std::make_unique<LatchLoop>(*plan, 0, settings, ear.route(), clock, 0);
    loop->Begin(0);
  }

  void RunUntil(Duration end) {
    while (clock.now < kOrigin + end && loop->Turn()) loop->host().TakeEvents(events);
    loop->host().TakeEvents(events);
  }

  template <typename Kind>
  std::vector<Kind> All() const {
    return testing::EventsOf<Kind>(events);
  }

  std::vector<event::Written> Writes(event::Written::Reason reason = event::Written::Reason::kResult) const {
    std::vector<event::Written> writes = All<event::Written>();
    std::erase_if(writes, [reason](const event::Written& write) { return write.reason != reason; });
    return writes;
  }

  // No instant is written twice, and no two writes are much closer than a period.
  void ExpectNoRepeatAndNoBurst() const {
    std::set<Instant> instants;
    for (const event::Written& write : Writes()) {
      EXPECT_TRUE(instants.insert(write.at).second);
      EXPECT_LT(write.actual - write.at, 100us);
    }
  }

  testing::ControlledClock clock;
  testing::BusEar ear;
  SenderSettings settings;
  std::shared_ptr<const Plan> plan;
  std::unique_ptr<LatchLoop> loop;
  std::vector<Event> events;
};

TEST_F(LatchThread, SpinningHidesTheWakeUpLatencyAndIsNeverEarly) {
  Begin();
  RunUntil(100ms);
  EXPECT_GE(Writes().size(), 99U);
  for (const event::Written& write : Writes()) {
    EXPECT_GE(write.actual, write.intended);
    EXPECT_LE(write.actual, write.intended + 100ns);
  }
  for (const event::Sampled& sample : All<event::Sampled>()) EXPECT_GE(sample.actual, sample.at);
}

TEST_F(LatchThread, WithPrecisionSleepItNeverSpins) {
  Begin("precision: sleep");
  RunUntil(100ms);
  EXPECT_GE(Writes().back().actual - Writes().back().intended, 60us);
  EXPECT_GT(clock.slept, 100ms);
}

TEST_F(LatchThread, TheGuardGrowsWithTheLatency) {
  clock.latency = [] { return 400us; };
  Begin();
  RunUntil(200ms);
  EXPECT_LE(Writes().back().actual - Writes().back().intended, 100ns);
}

TEST_F(LatchThread, SpinningStaysUnderItsCap) {
  std::uint64_t seed = 1;
  clock.latency = [&seed] { return NextUniform(seed) < 0.1 ? 600us : 10us; };
  Begin("spin_cap: 5%");
  RunUntil(1s);
  EXPECT_GT(clock.slept, 940ms);
  EXPECT_LT(clock.slept, 960ms);
}

TEST_F(LatchThread, AStepForwardMakesOutputsSafeAndRunsNoBurst) {
  Begin();
  RunUntil(10ms);
  clock.step = 1h;
  RunUntil(1h + 20ms);
  ASSERT_THAT(All<event::Notice>(), ::testing::SizeIs(1));
  EXPECT_EQ(All<event::Notice>()[0].amount.time(), 1h);
  EXPECT_EQ(Writes(event::Written::Reason::kSafe).size(), 1U);
  EXPECT_NEAR(static_cast<double>(Writes().size()), 19, 1);
  ExpectNoRepeatAndNoBurst();
}

TEST_F(LatchThread, AStepBackRepeatsNoInstance) {
  Begin();
  RunUntil(50ms);
  clock.step = -30ms;
  RunUntil(100ms);
  EXPECT_GE(Writes().back().at, kOrigin + 99ms);
  ExpectNoRepeatAndNoBurst();
}

TEST_F(LatchThread, AStepWithinTheClocksErrorIsFollowedWithoutAMiss) {
  Begin();
  for (const Duration step : {30us, -30us}) {
    RunUntil(clock.now - kOrigin + 10ms);
    clock.step = step;
  }
  RunUntil(50ms);
  EXPECT_TRUE(All<event::Notice>().empty());
  EXPECT_TRUE(All<event::Missed>().empty());
}

TEST_F(LatchThread, AfterAStallEachInstanceIsCountedOnce) {
  Begin();
  RunUntil(10ms);
  clock.now += 40ms;
  settings.until = kOrigin + 100ms;
  loop->mailbox().commands.Push(stimulus::EndAt{settings.until});
  RunUntil(1s);
  std::int64_t instances = std::ssize(All<event::Completed>());
  for (const event::Missed& missed : All<event::Missed>()) instances += missed.count;
  EXPECT_EQ(instances, 2 * 100);
  EXPECT_NEAR(static_cast<double>(Writes().size()), 60, 2);
}

TEST_F(LatchThread, ANodeThatRequiresPtpDrivesNothingUntilItsClockIsTrusted) {
  Begin("clock: {ptp: required}");
  RunUntil(10ms);
  EXPECT_TRUE(Writes().empty());
  loop->mailbox().clock_trusted = true;
  RunUntil(20ms);
  EXPECT_GE(Writes().size(), 8U);
}

TEST_F(LatchThread, ItEndsWithTheSafeValueAndSignalsDueTogetherShareADatagram) {
  settings.until = kOrigin + 20ms;
  Begin();
  RunUntil(1s);
  EXPECT_LT(clock.now, kOrigin + 21ms);
  EXPECT_EQ(Writes().size(), 20U);
  EXPECT_EQ(All<event::Written>().back().reason, event::Written::Reason::kLifecycle);
  EXPECT_EQ(ear.Hear().size(), 1U + 20U);  // a heartbeat comes first
}

TEST_F(LatchThread, AnIdleNodeSendsHeartbeats) {
  clock.now = kOrigin - 10s;
  Begin();
  RunUntil(-10s + 4 * 18ms - 1ms);  // its period, and 17 ms
  EXPECT_EQ(ear.Hear().size(), 4U);
}

TEST_F(LatchThread, TheDelayLineHoldsFramesAndDeliversThemBeforeTheEnd) {
  settings.until = kOrigin + 20ms;
  settings.impairment = {30ms, 30ms};
  Begin();
  RunUntil(19ms);
  EXPECT_TRUE(ear.Hear().empty());
  RunUntil(1s);
  EXPECT_EQ(ear.Hear().size(), 1U + 20U);
}

TEST(JunkBudget, LeavesHalfOfTheTimeToOtherWork) {
  JunkBudget budget;
  Duration wasted{};
  for (Instant now = kOrigin; now < kOrigin + 1s; now = std::max(now, budget.PausedUntil())) {
    now += 20us;
    wasted += 20us;
    budget.Spend(now, 20us);
    ASSERT_LE(budget.PausedUntil() - now, JunkBudget::kBurst);
  }
  EXPECT_NEAR(Seconds(wasted), 0.5, 0.001);
}

TEST(PeerLog, NamesASilentOrSkewedPeerOncePerChange) {
  PeerLog log("multicast", false);
  PeerStatus peer{"pi"};
  const auto review = [&](Duration uptime) {
    std::string text;
    for (const PeerLog::Line& line : log.Review(uptime, {peer})) text += line.text;
    return text;
  };
  EXPECT_EQ(review(1s), "");
  EXPECT_THAT(review(2s), ::testing::HasSubstr("'pi' is silent"));
  EXPECT_EQ(review(3s), "");
  peer = {.name = "pi", .received = 1, .transit = -100ms, .skewed = true};
  EXPECT_THAT(review(4s), ::testing::ContainsRegex("'pi' is heard.*'pi' come from 100 ms in the future"));
  peer = {.name = "pi", .received = 2};
  EXPECT_EQ(review(5s), "");
  peer.received = 3;
  EXPECT_THAT(review(14s), ::testing::HasSubstr("agrees"));
}

}  // namespace
}  // namespace takt
