#include "node/drivers/encoder_count.h"

#include <gmock/gmock.h>

namespace takt {
namespace {

using namespace std::chrono_literals;

class EncoderCountTest : public testing::Test {
 protected:
  static EncoderCount Started(std::int64_t rollover, std::optional<std::int64_t> position,
                              std::int64_t range) {
    EncoderCount encoder(rollover);
    encoder.Start({}, position, range);
    return encoder;
  }
  void Turn(EncoderCount& encoder, int moves, std::int64_t stride, Duration interval) {
    for (int i = 0; i < moves; ++i) encoder.Move(now += interval, stride);
  }
  std::optional<double> SpeedAfter(const EncoderCount& encoder, Duration wait) const {
    return encoder.Speed(now + wait, 20ms, 500ms);
  }

  EncoderCount::Time now;
};

TEST_F(EncoderCountTest, ASteadySpeedIsExactWithManyOrFewStepsInTheWindow) {
  for (const auto& [stride, interval, speed] : std::vector<std::tuple<int, Duration, double>>{
           {1, 100us, 10'000}, {-1, 3ms, -1000.0 / 3}, {1, 250ms, 4}, {40, 8ms, 5000}}) {
    EncoderCount encoder = Started(0, std::nullopt, 0);
    Turn(encoder, 30'000, stride, interval);
    EXPECT_EQ(encoder.count(), 30'000 * stride);
    for (const Duration wait : {Duration::zero(), interval / 2, interval})
      EXPECT_NEAR(SpeedAfter(encoder, wait).value(), speed, 1e-6);
  }
}

TEST_F(EncoderCountTest, TheSpeedFallsWhileAStepIsOverdueAndIsZeroAtRest) {
  EncoderCount encoder = Started(0, std::nullopt, 0);
  EXPECT_EQ(SpeedAfter(encoder, 19ms), std::nullopt);
  EXPECT_EQ(SpeedAfter(encoder, 20ms), 0);
  Turn(encoder, 100, -1, 1ms);
  EXPECT_DOUBLE_EQ(SpeedAfter(encoder, 10ms).value(), -100);
  EXPECT_DOUBLE_EQ(SpeedAfter(encoder, 250ms).value(), -4);
  EXPECT_EQ(SpeedAfter(encoder, 500ms), 0);
}

TEST_F(EncoderCountTest, TheTimeAtRestDoesNotLowerTheSpeedOfANewStart) {
  EncoderCount encoder = Started(0, std::nullopt, 0);
  Turn(encoder, 2, 1, 10s);
  EXPECT_EQ(SpeedAfter(encoder, 1ms), 0);
  Turn(encoder, 3, 1, 2ms);
  EXPECT_DOUBLE_EQ(SpeedAfter(encoder, 1ms).value(), 500);
}

TEST_F(EncoderCountTest, AnAbsoluteAxisCountsOnOverItsRolloverBothWays) {
  EncoderCount encoder = Started(24, 22, 24);
  for (int count = 23; count <= 80; ++count) encoder.MoveTo(now += 1ms, count % 24);
  EXPECT_EQ(encoder.count(), 80);
  EXPECT_DOUBLE_EQ(SpeedAfter(encoder, 0ms).value(), 1000);
  for (int count = 79; count >= -30; --count) encoder.MoveTo(now += 1ms, (count + 48) % 24);
  EXPECT_EQ(encoder.count(), -30);
  EXPECT_EQ(encoder.doubt(), "");
  encoder.MoveTo(now += 1ms, 6);
  EXPECT_THAT(encoder.doubt(), testing::HasSubstr("half a turn"));
}

TEST_F(EncoderCountTest, ARolloverThatTheFileDoesNotKnowGivesNoSpeed) {
  EncoderCount encoder = Started(0, 0, 24);
  for (int count = 1; count <= 25; ++count) encoder.MoveTo(now += 5ms, count % 24);
  EXPECT_EQ(encoder.count(), 1);
  EXPECT_EQ(SpeedAfter(encoder, 0ms), std::nullopt);
  EXPECT_THAT(encoder.interruption(), testing::HasSubstr("`rollover`"));
}

TEST_F(EncoderCountTest, DroppedStepsPutTheCountInDoubtUnlessThePositionTells) {
  struct Case {
    std::int64_t rollover;
    std::optional<std::int64_t> position;
    double most;
    std::optional<std::int64_t> count;
  };
  for (const Case& each : {Case{0, std::nullopt, 1, std::nullopt}, Case{0, 900, 1e9, 900},
                           Case{1000, 900, 499, -100}, Case{1000, 900, 500, std::nullopt}}) {
    EncoderCount encoder = Started(each.rollover, each.position ? std::optional(0) : std::nullopt, 1000);
    encoder.Resume(now += 1s, each.position, each.most);
    EXPECT_EQ(encoder.doubt().empty() ? std::optional(encoder.count()) : std::nullopt, each.count);
    EXPECT_EQ(SpeedAfter(encoder, 0ms).has_value(), each.count.has_value());
    EXPECT_EQ(SpeedAfter(encoder, 20ms), 0);
  }
}

}  // namespace
}  // namespace takt
