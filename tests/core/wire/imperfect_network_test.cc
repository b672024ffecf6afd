// Making a network imperfect, and noticing that it is.
#include <gtest/gtest.h>

#include <algorithm>

#include "core/wire/delay_line.h"
#include "core/wire/peer_watch.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

// The frames come 1 ms apart, and two heartbeats follow.
std::uint64_t LostAmong(const std::vector<std::uint64_t>& sequences) {
  SequenceWindow window;
  Instant now = kOrigin;
  std::uint64_t lost = 0;
  for (const std::uint64_t sequence : sequences) lost += window.Hear(sequence, now += 1ms);
  const std::uint64_t highest = std::ranges::max(sequences);
  lost += window.Hear(highest + 1, now + kHeartbeat);
  return lost + window.Hear(highest + 2, now + 2 * kHeartbeat);
}

TEST(SequenceWindow, CountsGapsButNeitherReorderingNorDuplicates) {
  EXPECT_EQ(LostAmong({500, 501, 502}), 0U);
  EXPECT_EQ(LostAmong({1, 2, 5, 6, 8}), 3U);
  EXPECT_EQ(LostAmong({1, 4, 3, 2, 5}), 0U);
  EXPECT_EQ(LostAmong({1, 1, 3, 3, 1, 4}), 1U);
  EXPECT_EQ(LostAmong({1, 65, 130, 1130}), 63U + 64U + 999U);
}

TEST(PeerWatch, KeepsTheProcessesOfOneNameApart) {
  PeerWatch watch("sync-master", 2ms);
  for (std::uint64_t i = 1; i <= 100; ++i) {
    const Instant now = kOrigin + 10ms * static_cast<int>(i);
    watch.Hear({.incarnation = 1, .sequence = i, .sent = now}, {now});
    if (i != 7) watch.Hear({.incarnation = 2, .sequence = 9000 + i, .sent = now}, {now});
  }
  EXPECT_EQ(watch.Status(kOrigin).received, 199U);
  EXPECT_EQ(watch.Status(kOrigin).lost, 1U);
}

TEST(PeerWatch, CallsAClockSkewedWhoseFramesAreFromTheFutureOrFarInThePast) {
  PeerWatch watch("pi", 2ms);
  EXPECT_FALSE(watch.Status(kOrigin).last_heard);
  for (const auto& [transit, skewed] : std::vector<std::pair<Duration, bool>>{
           {100us, false}, {-2ms, false}, {-3ms, true}, {200ms, false}, {5s, true}}) {
    watch.Hear({.sent = kOrigin + 1h}, {kOrigin + 1h + transit});
    EXPECT_EQ(watch.Status(kOrigin).transit, transit);
    EXPECT_EQ(watch.Status(kOrigin).skewed, skewed) << transit.count();
  }
}

std::vector<std::pair<Instant, std::string>> ThroughDelayLine(const Impairment& impairment,
                                                              std::uint64_t seed) {
  DelayLine line(2000, 8);
  line.Set(impairment, seed);
  for (int i = 0; i < 1000; ++i) EXPECT_TRUE(line.Put(std::to_string(i), kOrigin));
  std::vector<std::pair<Instant, std::string>> out;
  for (Instant due = line.Next(); due != kNever; due = line.Next()) out.emplace_back(due, line.Take());
  return out;
}

TEST(DelayLine, AFixedDelayKeepsTheOrder) {
  const auto out = ThroughDelayLine({2ms, 2ms}, 1);
  ASSERT_EQ(out.size(), 1000U);
  for (std::size_t i = 0; i < out.size(); ++i) EXPECT_EQ(out[i], std::pair(kOrigin + 2ms, std::to_string(i)));
}

TEST(DelayLine, DelayAndLossFollowTheSeed) {
  const Impairment impairment{1ms, 3ms, 0.2};
  const auto out = ThroughDelayLine(impairment, 1);
  EXPECT_NEAR(static_cast<double>(out.size()), 800, 50);
  EXPECT_TRUE(std::ranges::is_sorted(out, {}, &std::pair<Instant, std::string>::first));
  EXPECT_GE(out.front().first, kOrigin + 1ms);
  EXPECT_LE(out.back().first, kOrigin + 3ms);
  EXPECT_EQ(out, ThroughDelayLine(impairment, 1));
  EXPECT_NE(out, ThroughDelayLine(impairment, 2));
}

TEST(DelayLine, RefusesWhenFullAndFollowsAClockStep) {
  DelayLine line(1, 8);
  line.Set({1ms, 1ms}, 1);
  EXPECT_TRUE(line.Put("a", kOrigin + 1h));
  EXPECT_FALSE(line.Put("b", kOrigin + 1h));
  line.ClockStepped(-1h);
  EXPECT_EQ(line.Next(), kOrigin + 1ms);
  EXPECT_EQ(line.Take(), "a");
  EXPECT_TRUE(line.Put("c", kOrigin));
}

}  // namespace
}  // namespace takt
