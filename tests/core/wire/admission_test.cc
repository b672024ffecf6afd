// Which frames a node uses: keys, replays, restarts and namesakes.
#include <gmock/gmock.h>

#include <algorithm>
#include <optional>

#include "core/wire/frame_decoder.h"
#include "core/wire/impairment.h"
#include "takt/v1/bus.pb.h"
#include "tests/core/load/loaded.h"
#include "tests/frame_maker.h"

namespace takt {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr BusKey kOldKey{1};
constexpr BusKey kNewKey{2};

class Admission : public ::testing::Test, public FrameDecoder::Listener {
 public:
  Admission() { Restart({kOldKey}); }

  void Take(const Stimulus& stimulus) noexcept override {
    if (const auto* signal = std::get_if<stimulus::Signal>(&stimulus))
      used.push_back(signal->values[0].integer());
  }
  void Refused(const Refusal& refusal) noexcept override { log.push_back(refusal.Describe("10.0.0.9")); }

  void Restart(const std::vector<BusKey>& keys) {
    reader = std::make_unique<FrameDecoder>(*plan, 1, Duration{}, 5);
    reader->RequireKeys(keys, now);
  }
  testing::FrameMaker Process(std::uint64_t incarnation, std::optional<BusKey> key = kOldKey,
                              std::string_view name = "writer") const {
    testing::FrameMaker encoder(*plan, {.system = "test", .sender = name, .incarnation = incarnation});
    encoder.key = key;
    return encoder;
  }
  std::string Frame(testing::FrameMaker& from, std::int64_t value) const {
    const std::array values{Value{value}};
    from.Add(0, {0, now, now, now, now + 10ms}, values);
    return from.Finish(now);
  }
  void Read(std::string_view datagram) { reader->Read(datagram, now, *this, 0x0A000009); }
  std::uint64_t Dropped(DropReason reason) const {
    return reader->Dropped()[static_cast<std::size_t>(reason)];
  }
  // Each sends its own number every 10 ms.
  void Run(Duration length, const std::vector<std::pair<testing::FrameMaker*, int>>& processes) {
    for (const Instant end = now + length; now < end; now += 10ms) {
      for (const auto& [process, number] : processes) Read(Frame(*process, number));
    }
  }
  std::vector<std::int64_t> Turns() const {
    std::vector<std::int64_t> turns;
    std::ranges::unique_copy(used, std::back_inserter(turns));
    return turns;
  }

  std::shared_ptr<const Plan> plan = testing::MustLoad(R"(
signals: {count: {n: lint}, echo: {n: lint}}
nodes: {writer: {}, reader: {}}
actors:
  source: {node: writer, period: 10ms, outputs: {count.n: 1}}
  sink: {node: reader, period: 10ms, outputs: {echo.n: count.n}}
)");
  Instant now = kOrigin + 1h;
  std::unique_ptr<FrameDecoder> reader;
  std::vector<std::int64_t> used;
  std::vector<std::string> log;
};

TEST_F(Admission, ASealedFrameIsStillProtobuf) {
  testing::FrameMaker writer = Process(1);
  const std::string datagram = Frame(writer, 7);
  v1::Frame frame;
  ASSERT_TRUE(frame.ParseFromString(datagram));
  EXPECT_EQ(frame.auth_tag(), datagram.substr(datagram.size() - 16));
  EXPECT_EQ(frame.signals(0).integers(0), 7);
}

TEST_F(Admission, NoBitOfASealedFrameCanBeChangedAndNoByteAddedOrRemoved) {
  testing::FrameMaker writer = Process(1);
  const std::string good = Frame(writer, 7);
  for (std::size_t bit = 0; bit < 8 * good.size(); ++bit) {
    std::string altered = good;
    altered[bit / 8] = static_cast<char>(static_cast<unsigned char>(altered[bit / 8]) ^ 1U << bit % 8);
    Read(altered);
    Read(good.substr(0, bit / 8));
  }
  Read(good + "\x50\x01");
  Read("\x50\x01" + good);
  EXPECT_THAT(used, IsEmpty());
  EXPECT_FALSE(reader->Peers(now)[0].last_heard);
  Read(good);
  EXPECT_THAT(used, ElementsAre(7));
}

TEST_F(Admission, EitherOfTwoKeysServesAndNoOther) {
  for (const auto& [key, good] : {std::pair<std::optional<BusKey>, bool>{kOldKey, true},
                                  {kNewKey, true},
                                  {BusKey{3}, false},
                                  {std::nullopt, false}}) {
    Restart({kNewKey, kOldKey});
    used.clear();
    testing::FrameMaker writer = Process(1, key);
    Read(Frame(writer, 7));
    EXPECT_EQ(used.size(), good ? 1U : 0U);
    EXPECT_EQ(Dropped(DropReason::kUnauthenticated), good ? 0U : 1U);
  }
  EXPECT_THAT(log, ElementsAre(HasSubstr("lacks this bus key"), HasSubstr("lacks this bus key")));
}

TEST_F(Admission, AFrameIsUsedOnceInAnyOrderAndOnlyALateCopyIsCalledAReplay) {
  testing::FrameMaker writer = Process(1);
  const std::array frames{Frame(writer, 0), Frame(writer, 1), Frame(writer, 2)};
  for (const std::size_t i : {1U, 1U, 2U, 0U, 0U, 2U}) Read(frames[i]);
  EXPECT_THAT(log, IsEmpty());
  now += 2s;
  Read(frames[1]);
  EXPECT_THAT(used, ElementsAre(1, 2, 0));
  EXPECT_EQ(Dropped(DropReason::kReplayed), 1U);
  EXPECT_THAT(log, ElementsAre(HasSubstr("2000 ms old")));
}

TEST_F(Admission, AFrameThatHasLeftTheWindowIsNotUsedAgain) {
  testing::FrameMaker writer = Process(1);
  const std::string first = Frame(writer, 1);
  Read(first);
  for (std::uint64_t i = 0; i < 2 * ReplayWindow::kFrames; ++i) {
    Read(Frame(writer, 2));
    Read(first);
  }
  EXPECT_EQ(std::ranges::count(used, 1), 1);
  EXPECT_EQ(std::ranges::count(used, 2), 2 * ReplayWindow::kFrames);
}

TEST_F(Admission, ARestartedReaderUsesNothingFromBeforeItsStart) {
  testing::FrameMaker writer = Process(1);
  const std::string old = Frame(writer, 1);
  now += 1ms;
  Restart({kOldKey});
  Read(old);
  Read(Frame(writer, 2));
  Read(old);
  EXPECT_THAT(used, ElementsAre(2));
}

TEST_F(Admission, AReaderThatStartsWithAWrongClockIsRightOnceThatIsStepped) {
  for (const Duration error : {-30min, 30min}) {
    testing::FrameMaker earlier = Process(1);
    testing::FrameMaker writer = Process(2);
    const std::string old = Frame(earlier, 1);
    now += 1s + error;
    Restart({kOldKey});
    now -= error;
    reader->ClockStepped(-error);
    used.clear();
    Read(old);
    Read(Frame(writer, 2));
    EXPECT_THAT(used, ElementsAre(2));
  }
}

TEST_F(Admission, NoEarlierProcessOfAWriterComesBackHoweverManyThereWere) {
  std::vector<std::string> recorded;
  for (int run = 1; run <= 12; ++run) {
    testing::FrameMaker writer = Process(static_cast<std::uint64_t>(run));
    Read(recorded.emplace_back(Frame(writer, run)));
    now += 200ms;
  }
  ASSERT_EQ(used.size(), 12U);
  for (const std::string& frame : recorded) {
    now += 2s;
    Read(frame);
  }
  EXPECT_EQ(used.size(), 12U);
  EXPECT_EQ(Dropped(DropReason::kReplayed), 12U);
}

TEST_F(Admission, ARestartedWriterIsUsedAfterThreePeriodsAndAStallAndIsNoNamesake) {
  testing::FrameMaker first = Process(1);
  testing::FrameMaker second = Process(2);
  Run(1s, {{&first, 1}});
  const std::string delayed = Frame(first, 1);
  Run(1s, {{&second, 2}});
  Read(delayed);
  EXPECT_THAT(Turns(), ElementsAre(1, 2));
  EXPECT_EQ(std::ranges::count(used, 2), 92);
  EXPECT_THAT(log, IsEmpty());
  EXPECT_FALSE(reader->Peers(now)[0].contested);
}

TEST_F(Admission, OfTwoNamesakesTheFirstIsUsedThroughItsStallsUntilItIsGone) {
  for (const bool keys : {true, false}) {
    Restart(keys ? std::vector{kOldKey} : std::vector<BusKey>{});
    used.clear();
    log.clear();
    testing::FrameMaker first = Process(1);
    testing::FrameMaker second = Process(2);
    Run(100ms, {{&first, 1}});
    Run(1s, {{&second, 2}, {&first, 1}});
    Run(900ms, {{&second, 2}});
    Run(100ms, {{&second, 2}, {&first, 1}});
    EXPECT_THAT(Turns(), ElementsAre(1));
    EXPECT_TRUE(reader->Peers(now)[0].contested);
    EXPECT_THAT(log, ElementsAre(HasSubstr("two processes claim to be the node 'writer'")));
    Run(1100ms, {{&second, 2}});
    EXPECT_FALSE(reader->Peers(now)[0].contested);
    Run(1s, {{&first, 1}, {&second, 2}});
    EXPECT_THAT(Turns(), ElementsAre(1, 2));
  }
}

TEST_F(Admission, ANodeWithNothingToSayKeepsItsName) {
  testing::FrameMaker first = Process(1);
  testing::FrameMaker second = Process(2);
  for (int beat = 0; beat < 100; ++beat) {
    Read(first.Finish(now));
    now += LongestQuiet(*plan, "writer");
    Read(Frame(second, 2));
  }
  EXPECT_THAT(used, IsEmpty());
}

TEST_F(Admission, ANodeReportsItsOwnNamesakeWhileThatIsHeard) {
  testing::FrameMaker twin = Process(9, kOldKey, "reader");
  Read(twin.Finish(now));
  EXPECT_EQ(reader->Peers(now).back().name, "reader");
  EXPECT_TRUE(reader->Peers(now).back().contested);
  EXPECT_THAT(NamesOf(reader->Peers(now + 2s)), ElementsAre("writer"));
}

TEST_F(Admission, TheAddressOfAProcessIsKnownWhileItIsHeard) {
  testing::FrameMaker writer = Process(1);
  writer.api_port = 4321;
  Read(Frame(writer, 1));
  EXPECT_THAT(reader->Peers(now + 500ms)[0].addresses, ElementsAre("10.0.0.9:4321"));
  EXPECT_THAT(reader->Peers(now + 2s)[0].addresses, IsEmpty());
}

TEST(Copies, EachHasAFateOfItsOwn) {
  std::uint64_t seed = 1;
  int lost = 0;
  for (int i = 0; i < 100'000; ++i) lost += DrawFate({.loss = 0.2}, seed, 3).copies == 0 ? 1 : 0;
  EXPECT_NEAR(lost, 800, 100);
}

}  // namespace
}  // namespace takt
