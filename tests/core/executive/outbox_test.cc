#include "core/executive/outbox.h"

#include <gmock/gmock.h>

#include "core/wire/frame_encoder.h"
#include "tests/core/load/loaded.h"

namespace takt::testing {
namespace {

using namespace std::chrono_literals;

constexpr const char* kTwoSenders = R"(
clock: {max_offset: 50us}
signals: {p: {v: lreal}, q: {v: lint, w: lint}}
nodes: {a: {}, b: {}}
actors:
  one: {node: b, period: 10ms, outputs: {p.v: 1}}
  two: {node: b, period: 10ms, outputs: {q.v: 1, q.w: 1}}
)";

class Outboxes : public ::testing::Test, public Link {
 public:
  struct Left {
    FrameContent content;
    Instant at;
    Instant through;
  };

  Instant Now() const noexcept override { return now; }
  void Transmit(const FrameContent& content, std::size_t /*copies*/, Instant through) noexcept override {
    left.push_back({content, now, through});
  }
  void Dropped() noexcept override { ++dropped; }

  static std::shared_ptr<const Plan> Slotted(const std::string& text = kTwoSenders) {
    return MustLoad("bus: {round: 2ms, bitrate: 100Mbit}" + text);
  }

  Instant now = kOrigin;
  std::vector<Left> left;
  std::size_t dropped = 0;
};

TEST_F(Outboxes, AFullDatagramFitsTheMtuWithTheLongestNumbersAndATag) {
  const auto plan = MustLoad(kTwoSenders);
  Outbox outbox(*plan, "b", *this);
  const Value longest{std::numeric_limits<std::int64_t>::min()};
  now = AtNanos(longest.bits);
  for (int i = 0; i < 1000; ++i)
    outbox.Add(1, {longest.bits, now, now, now, now}, std::array{longest, longest});
  outbox.Close();
  outbox.SendFresh();
  FrameEncoder encoder(*plan, {.system = plan->name, .sender = "b", .origin = Duration::min()});
  std::size_t signals = 0;
  for (const Left& each : left) {
    signals += each.content.signals.size();
    const std::size_t packet = encoder.Encode(each.content, 65535, BusKey{1}).size() + 28;
    EXPECT_LE(packet, plan->bus.mtu);
    EXPECT_GT(packet, &each == &left.back() ? 0 : plan->bus.mtu * 3 / 4);
    EXPECT_EQ(each.content.sequence, static_cast<std::uint64_t>(&each - left.data() + 1));
  }
  EXPECT_EQ(signals, 1000U);
}

TEST_F(Outboxes, ABabblingSenderStaysInsideItsSlotAndLosesItsOldest) {
  const auto plan = Slotted();
  const BusSlot& slot = plan->bus.slots[1];
  Outbox outbox(*plan, "b", *this);
  std::int64_t offered = 0;
  for (; now < kOrigin + 20ms; now += 7us) {
    outbox.Add(0, {offered++}, std::array{Value{}});
    outbox.Close();
    outbox.SendDue(now);
  }
  Duration used{};
  for (const Left& each : left) {
    const Instant round = each.at - (each.at - kOrigin) % 2ms;
    EXPECT_GE(each.at, round + slot.start);
    EXPECT_LE(each.through, round + slot.start + slot.length);
    EXPECT_LE(each.at - each.content.sent, 2 * static_cast<int>(slot.frames) * 7us);
    used += WireTime(plan->bus, HeaderBytes(*plan, "b") + LongestEncoding(plan->signals[0]));
  }
  EXPECT_LE(used, 10 * slot.length);
  EXPECT_GT(used, 5 * slot.length);
  EXPECT_GE(left.size() + dropped + 2 * slot.frames, static_cast<std::size_t>(offered));
}

TEST_F(Outboxes, WhatWaitsForASlotAtAnApplyLeavesUnderItsNewNumberUnlessItsShapeHasChanged) {
  const auto before = Slotted();
  const auto after = Slotted(Replaced(
      Replaced(kTwoSenders, "p: {v: lreal}, q: {v: lint, w: lint}", "q: {v: lint, w: lreal}, p: {v: lreal}"),
      "q.w: 1", "q.w: 1.5"));
  Outbox old(*before, "b", *this);
  old.Add(0, {7}, std::array{Value::Real(2.5)});
  old.Add(1, {7}, std::array{Value{1}, Value{2}});
  Outbox next(*after, "b", *this);
  now += 10us;
  next.Succeed(old, Renumbering(*before, *after));
  next.SendFresh();
  ASSERT_THAT(left, ::testing::IsEmpty());
  next.SendDue(now = next.NextDue());
  ASSERT_EQ(left.size(), 1U);
  const FrameContent& content = left[0].content;
  ASSERT_EQ(content.signals.size(), 1U);
  EXPECT_EQ(after->signals[content.signals[0].signal].name, "p");
  EXPECT_THAT(content.values, ::testing::ElementsAre(Value::Real(2.5)));
  EXPECT_EQ(content.sequence, 1U);
}

TEST_F(Outboxes, AHeartbeatComesOnlyAfterAQuietSpellByAClockThatMayStep) {
  const auto plan = MustLoad(kTwoSenders);
  Outbox outbox(*plan, "b", *this);
  EXPECT_EQ(outbox.NextDue(), kNever);
  outbox.StartHeartbeats();
  outbox.SendDue(now);
  EXPECT_EQ(outbox.NextDue(), kOrigin + 27ms);
  now += 10ms;
  outbox.Add(0, {}, std::array{Value{}});
  outbox.Close();
  outbox.ClockStepped(-1h);
  EXPECT_EQ(outbox.NextDue(), kOrigin + 37ms - 1h);
  outbox.SendFresh();
  EXPECT_EQ(left.size(), 2U);
}

}  // namespace
}  // namespace takt::testing
