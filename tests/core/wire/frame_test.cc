// The codec, against the code that protoc generates from bus.proto.
#include <gmock/gmock.h>

#include <functional>
#include <limits>

#include "core/random.h"
#include "core/wire/frame_decoder.h"
#include "takt/v1/bus.pb.h"
#include "tests/core/load/loaded.h"
#include "tests/frame_maker.h"

namespace takt {
namespace {

using namespace std::chrono_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr Duration kWireOrigin = 1'700'000'000s;
constexpr Instant kWireSent = kOrigin + 1001ms;
constexpr SignalStamp kWireStamp{100, kOrigin + 1s, kOrigin + 990ms, kOrigin + 1s, kOrigin + 1008ms};

// Reads as the node `reader`.
class Frames : public ::testing::Test, public FrameDecoder::Listener {
 public:
  void Take(const Stimulus& stimulus) noexcept override {
    if (const auto* signal = std::get_if<stimulus::Signal>(&stimulus)) {
      stamps.push_back(signal->stamp);
      values.emplace_back(signal->values.begin(), signal->values.end());
    } else if (const auto* sync = std::get_if<stimulus::Sync>(&stimulus)) {
      announcements.push_back(sync->announcement);
    }
  }
  void Refused(const Refusal& refusal) noexcept override { log.push_back(refusal.Describe("10.0.0.9")); }

  testing::FrameMaker WriterFor(std::string_view sender) const {
    return {*plan, {.system = "test", .sender = sender, .incarnation = 77, .origin = kWireOrigin}};
  }

  v1::Frame GoodFrame() const {
    v1::Frame frame;
    frame.set_version(1);
    frame.set_system("test");
    frame.set_sender("writer");
    frame.set_incarnation(77);
    frame.set_sequence(1);
    frame.set_origin_ns(kWireOrigin.count());
    frame.set_sent_ns(Nanos(kWireSent));
    v1::Signal& signal = *frame.add_signals();
    signal.set_name("mixed");
    signal.set_shape(plan->signals[0].shape);
    signal.set_instance(kWireStamp.instance);
    signal.set_released_ns(Nanos(kWireStamp.released));
    signal.set_birth_ns(Nanos(kWireStamp.birth));
    signal.set_updated_ns(Nanos(kWireStamp.updated));
    signal.set_effect_ns(Nanos(kWireStamp.effect));
    for (const double real : {-2.5, 0.25}) signal.add_reals(real);
    for (const std::int64_t integer : {1, -300, 5'000'000}) signal.add_integers(integer);
    return frame;
  }

  void Read(std::string_view datagram) { reader.Read(datagram, kWireSent + 50us, *this); }
  std::uint64_t Dropped(DropReason reason) const {
    return reader.Dropped()[static_cast<std::size_t>(reason)];
  }

  std::shared_ptr<const Plan> plan = testing::MustLoad(R"(
signals:
  mixed: {a: lreal, on: bool, n: int, b: real, t: time}
  other: {x: lreal}
  idle: {x: lreal}
  echo: {x: lreal}
nodes: {writer: {}, reader: {}, bystander: {}}
transactions:
  loop: {period: 10ms, deadline: 8ms, actors: [source, sink]}
actors:
  source:
    node: writer
    outputs: {mixed.a: 1.0, mixed.on: true, mixed.n: 1, mixed.b: 1.0, mixed.t: "T#1s", other.x: 1.0}
  sink: {node: reader, outputs: {echo.x: mixed.a}}
  idler: {node: bystander, period: 1s, outputs: {idle.x: 1.0}}
)");
  const std::vector<Value> good_values{Value::Real(-2.5), Value::Bool(true), Value::Integer(-300),
                                       Value::Real(0.25), Value::Time(5ms)};
  FrameDecoder reader{*plan, 1, kWireOrigin, 5};
  std::vector<SignalStamp> stamps;
  std::vector<std::vector<Value>> values;
  std::vector<Announcement> announcements;
  std::vector<std::string> log;
};

TEST_F(Frames, GeneratedCodeReadsWhatIsWritten) {
  testing::FrameMaker writer = WriterFor("writer");
  writer.api_port = 4321;
  writer.Add(0, kWireStamp, good_values);
  v1::Frame expected = GoodFrame();
  expected.set_api_port(4321);
  expected.set_sender_key(SenderKey("test", kWireOrigin, "writer"));
  v1::Frame frame;
  ASSERT_TRUE(frame.ParseFromString(writer.Finish(kWireSent)));
  EXPECT_EQ(frame.DebugString(), expected.DebugString());
}

TEST_F(Frames, WhatGeneratedCodeWritesIsReadWithOrWithoutATagAndUnknownFields) {
  v1::Frame frame = GoodFrame();
  frame.set_auth_tag(std::string(32, 'x'));
  Read(frame.SerializeAsString() + "\xF8\x07\x01");
  ASSERT_THAT(values, ElementsAre(good_values));
  EXPECT_EQ(stamps[0].instance, kWireStamp.instance);
  EXPECT_EQ(stamps[0].released, kWireStamp.released);
  EXPECT_EQ(stamps[0].birth, kWireStamp.birth);
  EXPECT_EQ(stamps[0].updated, kWireStamp.updated);
  EXPECT_EQ(stamps[0].effect, kWireStamp.effect);
  EXPECT_THAT(log, IsEmpty());
}

TEST_F(Frames, RepeatedFieldsNeedNotBePacked) {
  v1::Frame frame = GoodFrame();
  v1::Signal signal = frame.signals(0);
  frame.clear_signals();
  signal.mutable_reals()->RemoveLast();
  signal.mutable_integers()->RemoveLast();
  std::array<char, 256> message{};
  wire::Writer inner(message.data());
  inner.Raw(signal.SerializeAsString());
  inner.Number(wire::signal::kOneReal, std::bit_cast<std::uint64_t>(0.25));
  inner.Signed(wire::signal::kOneInteger, 5'000'000);
  std::array<char, 256> field{};
  wire::Writer outer(field.data());
  outer.Bytes(wire::frame::kSignal, inner.written());
  Read(frame.SerializeAsString().append(outer.written()));
  EXPECT_THAT(values, ElementsAre(good_values));
}

TEST_F(Frames, AnImmediateOutputHasNoInstant) {
  testing::FrameMaker writer = WriterFor("writer");
  SignalStamp stamp = kWireStamp;
  stamp.effect = kNever;
  writer.Add(0, stamp, good_values);
  Read(writer.Finish(kWireSent));
  ASSERT_EQ(stamps.size(), 1U);
  EXPECT_TRUE(stamps[0].immediate());
}

TEST_F(Frames, AnnouncementsCountOnlyFromTheSyncMasterAndOnTheGrid) {
  const auto announce = [this](std::string_view sender, const Announcement& announcement) {
    testing::FrameMaker writer = WriterFor(sender);
    writer.Add(announcement);
    v1::Frame frame;
    EXPECT_TRUE(frame.ParseFromString(writer.Finish(kWireSent)));
    EXPECT_EQ(frame.announcements(0).start_ns(), Nanos(announcement.start));
    Read(frame.SerializeAsString());
  };
  announce("writer", {0, 10, 101, kOrigin + 1010ms});
  announce(kSyncMasterName, {0, 10, 101, kOrigin + 1011ms});
  announce(kSyncMasterName, {0, 10, 360'000, kOrigin + 1h});
  announce(kSyncMasterName, {0, 10, 101, kOrigin + 1010ms});
  ASSERT_EQ(announcements.size(), 1U);
  EXPECT_EQ(announcements[0].instance, 101);
  EXPECT_EQ(announcements[0].count, 10U);
  EXPECT_EQ(Dropped(DropReason::kUnknownSender), 1U);
  EXPECT_EQ(Dropped(DropReason::kJunk), 2U);
}

TEST_F(Frames, SignalsThatTheNodeDoesNotReadAreSkipped) {
  testing::FrameMaker writer = WriterFor("writer");
  writer.Add(0, kWireStamp, good_values);
  const std::array unread{Value::Real(std::numeric_limits<double>::quiet_NaN())};
  writer.Add(1, kWireStamp, unread);
  Read(writer.Finish(kWireSent));
  EXPECT_THAT(values, ElementsAre(good_values));
  EXPECT_THAT(log, IsEmpty());
}

TEST_F(Frames, ARefusalIsCountedEachTimeAndNamedOnce) {
  struct Case {
    std::function<void(v1::Frame&, v1::Signal&)> spoil;
    DropReason reason;
    const char* words;
  };
  using F = v1::Frame;
  using S = v1::Signal;
  constexpr std::int64_t kMax = std::numeric_limits<std::int64_t>::max();
  const std::vector<Case> cases{
      {[](F& f, S&) { f.clear_version(); }, DropReason::kJunk, "junk from 10.0.0.9"},
      {[](F& f, S&) { f.set_version(2); }, DropReason::kVersion, "version 2"},
      {[](F& f, S&) { f.set_system("a\n\x1b[2J"); }, DropReason::kOtherSystem, "system 'a??[2J'"},
      {[](F& f, S&) { f.set_origin_ns(42); }, DropReason::kOrigin, "its origin is 42"},
      {[](F& f, S&) { f.set_sender("nobody"); }, DropReason::kUnknownSender, "no such node"},
      {[](F& f, S&) { f.set_sender("reader"); }, DropReason::kNamesake, "also runs the node 'reader'"},
      {[](F& f, S&) { f.set_sender("bystander"); }, DropReason::kUnknownSender, "another sends it"},
      {[](F&, S& s) { s.set_shape(s.shape() + 1); }, DropReason::kShape, "'mixed' from 'writer'"},
      {[](F&, S& s) { s.set_reals(0, std::nan("")); }, DropReason::kJunk, "not finite"},
      {[](F&, S& s) { s.set_reals(1, 1e300); }, DropReason::kJunk, "out of range"},
      {[](F&, S& s) { s.set_integers(0, 2); }, DropReason::kJunk, "out of range"},
      {[](F&, S& s) { s.set_integers(1, 40'000); }, DropReason::kJunk, "out of range"},
      {[](F&, S& s) { s.add_reals(1); }, DropReason::kJunk, "missing"},
      {[](F&, S& s) { s.clear_integers(); }, DropReason::kJunk, "missing"},
      {[](F& f, S&) { f.set_sent_ns(-kMax); }, DropReason::kJunk, "impossible"},
      {[](F&, S& s) { s.set_effect_ns(kMax); }, DropReason::kJunk, "impossible"},
      {[](F&, S& s) { s.set_effect_ns(5'000'000'000); }, DropReason::kJunk, "impossible"},
      {[](F&, S& s) { s.set_released_ns(5'000'000'000); }, DropReason::kJunk, "impossible"},
      {[](F&, S& s) { s.set_birth_ns(-kMax); }, DropReason::kJunk, "impossible"},
      {[](F&, S& s) { s.set_instance(kMax); }, DropReason::kJunk, "impossible"},
  };
  for (const Case& each : cases) {
    SCOPED_TRACE(&each - cases.data());
    v1::Frame frame = GoodFrame();
    each.spoil(frame, *frame.mutable_signals(0));
    FrameDecoder fresh(*plan, 1, kWireOrigin, 5);
    log.clear();
    for (int copy = 0; copy < 3; ++copy) fresh.Read(frame.SerializeAsString(), kWireSent, *this);
    EXPECT_EQ(fresh.Dropped()[static_cast<std::size_t>(each.reason)], 3U);
    EXPECT_THAT(log, ElementsAre(HasSubstr(each.words)));
    EXPECT_THAT(values, IsEmpty());
  }
}

TEST_F(Frames, ANodeIgnoresItsOwnFramesAndNeedsOnlyTheSendersThatItReads) {
  v1::Frame frame = GoodFrame();
  frame.set_sender("reader");
  frame.set_incarnation(5);
  Read(frame.SerializeAsString());
  EXPECT_THAT(log, IsEmpty());
  EXPECT_THAT(values, IsEmpty());
  EXPECT_THAT(NamesOf(reader.Peers(kWireSent)), ElementsAre("writer", "sync-master"));
  EXPECT_THAT(reader.UnreadSenders(), ElementsAre(SenderKey("test", kWireOrigin, "bystander")));
}

TEST_F(Frames, ADamagedFrameIsRefusedOrReadAsGeneratedCodeReadsIt) {
  const google::protobuf::LogSilencer about_bad_utf8;
  const std::string good = GoodFrame().SerializeAsString();
  std::uint64_t seed = 1;
  int accepted = 0;
  for (int round = 0; round < 20'000; ++round) {
    std::string bytes = good.substr(0, round % 4 == 0 ? 1 + NextRandom(seed) % good.size() : good.size());
    for (int flips = round % 3; flips > 0; --flips) {
      bytes[NextRandom(seed) % bytes.size()] = static_cast<char>(NextRandom(seed));
    }
    values.clear();
    Read(bytes);
    if (values.empty()) continue;
    ++accepted;
    v1::Frame frame;
    ASSERT_TRUE(frame.ParseFromString(bytes)) << round;
    const v1::Signal& signal = frame.signals(0);
    ASSERT_THAT(values[0], ElementsAre(Value::Real(signal.reals(0)), Value{signal.integers(0)},
                                       Value{signal.integers(1)}, Value::Real(signal.reals(1)),
                                       Value{signal.integers(2)}));
    ASSERT_EQ(Nanos(stamps.back().released), signal.released_ns());
  }
  EXPECT_GT(accepted, 5'000);
  EXPECT_GT(Dropped(DropReason::kJunk), 5'000U);
}

}  // namespace
}  // namespace takt
