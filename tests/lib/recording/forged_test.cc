// Recordings whose checksums are right, and whose content no node can have written.
#include <gmock/gmock.h>

#include "lib/recording/reader.h"
#include "lib/recording/writer.h"
#include "tests/core/load/loaded.h"
#include "tests/lib/recording/recorded.h"

namespace takt::testing {
namespace {

class ForgedRecording : public ::testing::Test {
 protected:
  static std::string Step(Instant now, const Stimulus& stimulus, const std::vector<Event>& events = {}) {
    StepEncoder encoder;
    encoder.Told(now, stimulus);
    for (const Event& event : events) encoder.Called(event);
    encoder.Done(kNever, {});
    return encoder.Take();
  }

  // Empty if it is read to its end.
  std::string Refusal(const std::string& steps, const RecordedRun& run = {}) const {
    RecordingWriter(folder / "run.rec", ChunkWriter::Mode::kReplace, plan, run).Append(0, steps);
    try {
      RecordingReader reader(folder / "run.rec");
      reader.ForEachEvent([](Index /*node*/, const Event& /*event*/) {});
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "";
  }

  static auto IsDamage(const std::string& cause) {
    return ::testing::ContainsRegex("run.rec is damaged at byte [0-9]+: " + cause);
  }

  TestFolder folder;
  Plan plan = *MustLoad(ProjectFile("examples/dc_motor.yaml"));
  stimulus::Tick tick;
};

TEST_F(ForgedRecording, AnInstantThatWouldOverflowASumIsRefusedWhereverItStands) {
  EXPECT_EQ(Refusal(Step(kLongAgo, stimulus::EndAt{kNever})), "");
  for (const Instant far : {Instant::min(), kLongAgo - Duration{1}, kNever - Duration{1}, kNever}) {
    EXPECT_THAT(Refusal(Step(far, tick)), IsDamage("a step is not valid"));
    EXPECT_THAT(Refusal(Step(kOrigin, stimulus::Sync{{}, far})), IsDamage("a step is not valid"));
    EXPECT_THAT(Refusal(Step(kOrigin, tick, {event::Completed{.began = far}})),
                IsDamage("a step is not valid"));
    EXPECT_THAT(Refusal("", {.origin = far - kOrigin}), IsDamage("its header is not valid"));
  }
}

TEST_F(ForgedRecording, SoAreClockStepsAndCountsThatAddUpToOne) {
  const Duration years = std::chrono::years(56);
  const auto step = [](Duration by) { return Step(kOrigin, stimulus::ClockStepped{by}); };
  EXPECT_EQ(Refusal(step(years) + step(-years) + step(years)), "");
  EXPECT_THAT(Refusal(step(years) + step(years)), IsDamage("the clock's steps span"));
  const Event many = event::Missed{.culprit = kNoIndex, .count = years.count() / 2};
  EXPECT_EQ(Refusal(Step(kOrigin, tick, {many})), "");
  EXPECT_THAT(Refusal(Step(kOrigin, tick, {many, many})), IsDamage("a count of instances"));
}

TEST_F(ForgedRecording, AValueThatTheBusWouldNotCarryIsRefused) {
  const std::vector<Value> values{Value::Real(std::numeric_limits<double>::infinity())};
  EXPECT_THAT(Refusal(Step(kOrigin, stimulus::Signal{.values = values})), IsDamage("a signal has a value"));
}

TEST_F(ForgedRecording, SoIsANoticeAboutTheProducersOfASignalThatHasNone) {
  const std::string step = Step(kOrigin, tick, {event::Notice{event::Notice::Kind::kReplicasDisagree}});
  EXPECT_EQ(Refusal(step), "");
  plan.tasks[plan.signals[0].producers.front()].signal_outputs.clear();
  EXPECT_THAT(Refusal(step), IsDamage("a step is not valid"));
}

TEST_F(ForgedRecording, ATransactionWithoutAPeriodIsRefused) {
  plan.transactions[0].period = Duration::zero();
  EXPECT_THAT(Refusal(""), IsDamage("its header is not valid"));
}

TEST_F(ForgedRecording, AChunkThatUnpacksToMillionsOfStepsIsRefusedBeforeTheyAreMade) {
  std::string steps{"\x1A\x04\x1A\x02\x12\x00", 6};  // a Tick at the origin
  EXPECT_EQ(Refusal(steps), "");
  for (int i = 0; i < 20; ++i) steps += steps;
  EXPECT_THAT(Refusal(steps), IsDamage("a step is not valid"));
}

}  // namespace
}  // namespace takt::testing
