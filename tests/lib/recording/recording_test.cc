#include <gmock/gmock.h>

#include <set>

#include "core/kernel/kernel.h"
#include "lib/recording/journal_ring.h"
#include "lib/recording/last_seconds.h"
#include "lib/recording/reader.h"
#include "lib/recording/writer.h"
#include "tests/core/load/loaded.h"
#include "tests/lib/recording/recorded.h"

namespace takt::testing {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::ThrowsMessage;

std::string TickAt(std::int64_t nanos) {
  StepEncoder encoder;
  encoder.Told(AtNanos(nanos), stimulus::Tick{});
  encoder.Done(kNever, {});
  return encoder.Take();
}

class RecordingFile : public ::testing::Test {
 protected:
  // Nodes 0 and 1 take turns, with a chunk for each of the instants 1 to 4. Returns where the chunks end.
  std::vector<std::size_t> Write() {
    RecordingWriter writer(path, ChunkWriter::Mode::kReplace, *plan, {.nodes = {0, 1}});
    std::vector<std::size_t> ends{BytesOf(path).size()};
    for (int at = 1; at <= 4; ++at) {
      writer.Append(at % 2 == 1 ? 0 : 1, TickAt(at) + (at > 2 ? EncodeEnd("") : ""));
      ends.push_back(BytesOf(path).size());
    }
    return ends;
  }

  std::vector<std::int64_t> Read(const std::string& bytes) {
    SaveBytes(path, bytes);
    RecordingReader reader(path);
    std::vector<std::int64_t> instants;
    while (const std::optional<RecordedStep> step = reader.Next()) instants.push_back(Nanos(step->now));
    cuts = reader.Cuts();
    return instants;
  }

  TestFolder folder;
  std::string path = folder / "run.rec";
  std::shared_ptr<const Plan> plan = MustLoad(ProjectFile("examples/dc_motor.yaml"));
  std::vector<std::string> cuts;
};

TEST_F(RecordingFile, HoldsTheSystemsFileAndItsOutline) {
  Write();
  EXPECT_THAT(Read(BytesOf(path)), ElementsAre(1, 2, 3, 4));
  EXPECT_THAT(cuts, IsEmpty());
  const RecordingReader reader(path);
  EXPECT_EQ(reader.outline().files.at(0).text, plan->files[0].text);
  EXPECT_TRUE(HaveOneOutline(reader.outline(), *plan));
}

TEST_F(RecordingFile, CutAtAnyByteGivesTheWholeChunksAndSaysSo) {
  const std::vector<std::size_t> ends = Write();
  const std::string whole = BytesOf(path);
  for (std::size_t size = ends[0]; size < whole.size(); ++size) {
    const auto chunks = std::ranges::upper_bound(ends, size) - ends.begin() - 1;
    if (whole.find_first_not_of('\0', size) >= ends[static_cast<std::size_t>(chunks) + 1]) continue;
    for (const std::size_t zeros : {0U, 4096U}) {
      ASSERT_EQ(std::ssize(Read(whole.substr(0, size) + std::string(zeros, '\0'))), chunks) << size;
      ASSERT_THAT(cuts, ::testing::Contains(HasSubstr("'control' is cut short")));
    }
  }
  EXPECT_THAT([&] { Read(whole.substr(0, ends[0] - 1)); },
              ThrowsMessage<std::runtime_error>(HasSubstr("before anything")));
}

TEST_F(RecordingFile, AnyChangedByteIsAnError) {
  Write();
  const std::string whole = BytesOf(path);
  for (std::size_t at = 0; at < whole.size(); ++at) {
    std::string damaged = whole;
    damaged[at] = damaged[at] == 'x' ? 'y' : 'x';
    ASSERT_THROW(Read(damaged), std::runtime_error) << at;
  }
}

TEST_F(RecordingFile, AMissingChunkIsAnError) {
  const std::vector<std::size_t> ends = Write();
  EXPECT_THAT([&] { Read(BytesOf(path).erase(ends[0], ends[1] - ends[0])); },
              ThrowsMessage<std::runtime_error>(HasSubstr("a chunk is missing")));
}

TEST_F(RecordingFile, ANodeKilledWithinAWriteCutsOnlyItsOwnPart) {
  const std::vector<std::size_t> ends = Write();
  const std::string whole = BytesOf(path);
  for (std::size_t torn = ends[2] + 1; torn < ends[3]; ++torn) {
    ASSERT_THAT(Read(whole.substr(0, torn) + whole.substr(ends[3])), ElementsAre(1, 2, 4)) << torn;
    ASSERT_THAT(cuts, ElementsAre(HasSubstr("'field' is cut short at 1ns")));
  }
}

TEST_F(RecordingFile, NeverReplacesAnotherKindOfFileAndCanKeepAnEarlierRecording) {
  SaveBytes(path, "takt: 1\n");
  EXPECT_THAT([&] { Write(); }, ThrowsMessage<std::runtime_error>(HasSubstr("not a recording")));
  EXPECT_EQ(BytesOf(path), "takt: 1\n");
  std::filesystem::remove(path);
  Write();
  const std::string earlier = BytesOf(path);
  const RecordingWriter again(path, ChunkWriter::Mode::kKeepOld, *plan, {});
  EXPECT_EQ(BytesOf(path + ".old"), earlier);
}

TEST_F(RecordingFile, EveryKindOfStimulusComesBackAsItWas) {
  const std::vector<Value> values{Value::Real(-0.0)};
  const Index controller = *FindByName(plan->actors, "controller");
  const std::vector<Stimulus> stimuli{
      stimulus::Start{false},
      stimulus::Tick{},
      stimulus::Signal{1, {2, AtNanos(3), AtNanos(4), AtNanos(5), kNever}, AtNanos(6), AtNanos(7), values},
      stimulus::Sync{{0, 2, 3, AtNanos(4)}, AtNanos(5), AtNanos(6)},
      stimulus::BodyEnded{plan->actors[controller].tasks[0], AtNanos(2), AtNanos(3)},
      stimulus::DeviceRaised{1, AtNanos(2), {3}},
      stimulus::ClockStepped{-5ns},
      stimulus::ClockTrust{true},
      stimulus::SetParameter{controller, 2, {3}},
      stimulus::SetRunning{controller, true},
      stimulus::EndAt{AtNanos(9)},
      stimulus::Shutdown{},
      stimulus::PauseAt{AtNanos(10)},
      stimulus::Receipt{1, AtNanos(2), AtNanos(3), {4}, true}};
  const auto encoded = [](const Stimulus& stimulus) {
    StepEncoder encoder;
    encoder.Told(kOrigin, stimulus);
    encoder.Done(kNever, {});
    return encoder.Take();
  };
  std::set<std::size_t> kinds;
  for (const Stimulus& stimulus : stimuli) {
    const std::optional<DecodedChunk> chunk =
        DecodeChunk(encoded(stimulus), *plan, plan->actors[controller].node);
    ASSERT_TRUE(chunk) << stimulus.index();
    EXPECT_EQ(encoded(chunk->steps.at(0).stimulus), encoded(stimulus)) << stimulus.index();
    kinds.insert(stimulus.index());
  }
  EXPECT_EQ(kinds.size(), std::variant_size_v<Stimulus>);
  for (const Stimulus& foreign : std::vector<Stimulus>{stimuli[4], stimulus::Signal{99}, stimulus::Signal{1},
                                                       stimulus::SetParameter{controller, 99}})
    EXPECT_FALSE(DecodeChunk(encoded(foreign), *plan, 0));
}

class RingTranscript final : public JournalRing::Consumer, private Journal {
 public:
  std::string text;

 private:
  Journal& journal() override { return *this; }
  void Gap() override { text += " gap"; }
  void Snapshot(std::span<const std::byte> state) override {
    text += " state" + std::to_string(static_cast<int>(state[0]));
  }
  void Told(Instant now, const Stimulus& /*stimulus*/) noexcept override {
    text += " " + std::to_string(Nanos(now));
  }
  void Done(Instant /*next_tick*/, std::span<const std::byte> /*state*/) noexcept override { text += "."; }
  void Called(const HostCall& call) noexcept override {
    const std::span<const Value> values = std::get<call::Send>(call).values;
    text += ":" + std::to_string(values.size()) + "/" + std::to_string(values.back().bits);
  }
};

TEST(JournalRing, DropsWhatDoesNotFitAndMarksThePlace) {
  JournalRing ring(8, 0);
  RingTranscript transcript;
  std::vector<Value> values(25);
  for (int at = 1; at <= 4; ++at) {
    values.back().bits = at;
    ring.Told(AtNanos(at), stimulus::Tick{});
    ring.Called(call::Send{0, {}, values});
    ring.Done(kNever, {});
    EXPECT_EQ(ring.EndsInGap(), at == 2 || at == 3);
    if (at >= 3) ring.Drain(transcript);
  }
  EXPECT_EQ(transcript.text, " 1:25/1. 2 gap 4:25/4.");
}

TEST(JournalRing, CopiesTheStateOnceAndOnlyWhenNothingIsAboutToBeDue) {
  JournalRing ring(64, 1);
  RingTranscript transcript;
  ring.AskForSnapshot();
  for (int at = 1; at <= 3; ++at) {
    const std::array state{static_cast<std::byte>(at)};
    ring.Told(AtNanos(at), stimulus::Tick{});
    ring.Done(AtNanos(at) + (at == 1 ? 50us : 1ms), state);
  }
  ring.Drain(transcript);
  EXPECT_EQ(transcript.text, " 1. 2. state2 3.");
}

class SavingOnAMiss : public RecordingFile {
 protected:
  std::span<const std::byte> StateAt(Instant now) {
    kernel.Tell(now, stimulus::Tick{});
    return kernel.State();
  }
  // A step and a snapshot each second. Returns the seconds at which files were saved.
  std::vector<int> Run(int seconds, const std::function<bool(int)>& misses,
                       MissCause cause = MissCause::kOverrun) {
    std::vector<int> saved;
    for (int second = 0; second < seconds; ++second) {
      const Duration now = second * 1s;
      if (kept.WantsSnapshot(now)) kept.BeginSegment(now, StateAt(kOrigin + now));
      if (misses(second)) kept.Observe(now, event::Missed{0, cause, kNoIndex, {}, second, kOrigin + now, 1});
      kept.Add(TickAt(second));
      if (!kept.SaveIsDue(now)) continue;
      kept.Save();
      saved.push_back(second);
    }
    return saved;
  }

  AbsentHost host;
  Kernel kernel{*plan, 0, host};
  LastSeconds kept{*plan, {.nodes = {0}}, folder / "misses"};
};

TEST_F(SavingOnAMiss, KeepsFiveSecondsBeforeItAndOneAfter) {
  EXPECT_THAT(Run(100, [](int second) { return second == 50; }), ElementsAre(51));
  EXPECT_THAT(Read(BytesOf(folder / "misses/dc-motor.field.1970-01-01T000050.000Z.rec")),
              ElementsAre(45, 46, 47, 48, 49, 50, 51));
  EXPECT_THAT(RecordingReader(path).snapshot(0)->state.at("time.told"), ElementsAre(Nanos(kOrigin + 45s)));
}

TEST_F(SavingOnAMiss, PausesEverLongerWhileMissesGoOnAndKeepsTwentyFiles) {
  const std::vector<int> saved = Run(60'000, [](int /*second*/) { return true; });
  EXPECT_THAT(std::span(saved).first(5), ElementsAre(1, 11, 31, 71, 151));
  EXPECT_EQ(saved.back() - saved[saved.size() - 2], 3600);
  EXPECT_GT(saved.size(), 20U);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder / "misses"), {}), 20);
}

TEST_F(SavingOnAMiss, IgnoresTheWaitForOtherServices) {
  EXPECT_THAT(Run(20, [](int /*second*/) { return true; }, MissCause::kSync), IsEmpty());
}

TEST_F(SavingOnAMiss, HoldsABoundedNumberOfBytes) {
  const std::string megabyte(std::size_t{1} << 20U, 'x');
  for (int i = 0; i < 40; ++i) {
    kept.BeginSegment(i * 1ms, {});
    kept.Add(megabyte);
  }
  kept.Observe(40ms, event::Missed{0, MissCause::kOverrun, kNoIndex, {}, 0, kOrigin, 1});
  kept.Save();
  const ChunkReader file(folder / "misses/dc-motor.field.1970-01-01T000000.000Z.rec");
  EXPECT_EQ(file.chunks().size(), 1 + 8 + 1U);  // with the header and the end
}

}  // namespace
}  // namespace takt::testing
