#include "node/link/linked_device.h"

#include <map>
#include <mutex>
#include <numeric>
#include <set>

#include "tests/described_device.h"

namespace takt {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;
using Kind = LinkAnswer::Kind;

// A device with the inputs 0 and 1 and the outputs 2 and 3, of which each pair can share a request.
struct Peer {
  template <typename Change>
  auto With(Change change) {
    const std::lock_guard lock(mutex);
    return change(*this);
  }
  std::int64_t Has(Index output) {
    return With([&](Peer& peer) { return peer.values[output]; });
  }
  void Break(Index channel, Kind kind) {
    With([&](Peer& peer) { peer.faults[channel] = kind; });
  }

  std::mutex mutex;
  std::timed_mutex stall;
  std::map<Index, Kind> faults;
  std::map<Index, std::int64_t> values{{0, 0}, {1, 0}, {2, -1}, {3, -1}};
  std::map<Index, int> deliveries;
  std::set<std::int64_t> ever_written;
  std::vector<std::pair<Index, std::int64_t>> log;
  bool groups = true;
  bool only_whole = false;  // it refuses a part of its outputs
  bool reconnects = false;  // at each delivery
  std::set<std::thread::id> threads;
  std::int64_t most = 1000;  // it refuses more
  bool counts = true;        // its inputs count the polls
  bool forgets = false;      // its outputs, whenever a delivery fails
  Duration delay{};
};

class PeerLink final : public DeviceLink {
 public:
  explicit PeerLink(std::shared_ptr<Peer> peer) : peer_(std::move(peer)) {}

  std::vector<std::vector<Index>> Group(std::span<const Index> channels) const override {
    if (channels.empty() || !peer_->groups) return DeviceLink::Group(channels);
    return {{channels.begin(), channels.end()}};
  }
  LinkAnswer Fetch(std::span<const Index> inputs, LinkNews& news) override {
    const LinkClock::time_point began = LinkClock::now();
    if (LinkAnswer answer = Ask(inputs); answer.kind != Kind::kGood) return answer;
    const std::lock_guard lock(peer_->mutex);
    if (peer_->counts) peer_->values[1] = ++peer_->values[0];
    for (const Index input : inputs) news.Reading(input, Value::Integer(peer_->values[input]), began);
    return {};
  }
  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& news) override {
    if (LinkAnswer answer = Ask(outputs); answer.kind != Kind::kGood) {
      if (peer_->forgets) news.Resend();
      return answer;
    }
    const std::lock_guard lock(peer_->mutex);
    if (std::ranges::any_of(outputs, [&](Index output) { return values[output]->integer() > peer_->most; }))
      return {Kind::kRefused, "too much"};
    if (peer_->only_whole && outputs.size() == 1) return {Kind::kRefused, "only a part"};
    if (peer_->reconnects) news.Resend();
    for (const Index output : outputs) {
      peer_->log.emplace_back(output, values[output]->integer());
      peer_->ever_written.insert(peer_->values[output] = values[output]->integer());
      ++peer_->deliveries[output];
    }
    return {};
  }

 private:
  LinkAnswer Ask(std::span<const Index> channels) {
    {
      const std::lock_guard stalled(peer_->stall);
    }
    std::this_thread::sleep_for(peer_->With([](Peer& peer) { return peer.delay; }));
    const std::lock_guard lock(peer_->mutex);
    peer_->threads.insert(std::this_thread::get_id());
    for (const Index channel : channels) {
      if (peer_->faults[channel] != Kind::kGood)
        return {peer_->faults[channel], "bad " + std::to_string(channel)};
    }
    return {};
  }

  std::shared_ptr<Peer> peer_;
};

class LinkedDeviceTest : public testing::Test {
 protected:
  std::unique_ptr<Device> Open(const std::shared_ptr<Peer>& to, const std::string& line = "") const {
    const std::vector<Channel> channels{
        {"a", Type::kLint}, {"b", Type::kLint}, {"x", Type::kLint, true}, {"y", Type::kLint, true}};
    return OpenLink(channels, pace, {std::make_unique<PeerLink>(to), {}, line});
  }
  void Open() { device = Open(peer); }

  // Zero is the safe value.
  bool Write(Index output, std::int64_t number, Instant at = kOrigin) const {
    const bool good = number == 0 ? device->WriteSafe(output, at, Value{})
                                  : device->Write(output, at, Value::Integer(number));
    device->Flush(at);
    return good;
  }
  bool Gets(Index output, std::int64_t number) const {
    return DeviceSoon([&](Instant) { return peer->Has(output) == number; });
  }
  DeviceEvent NextEvent() const {
    std::optional<DeviceEvent> event;
    Instant now = kOrigin;
    DeviceSoon([&](Instant) { return (event = device->TakeEvent(now += 10ms)).has_value(); });
    return event.value();
  }
  bool Fails(Index channel) const {
    return DeviceSoon([&](Instant) { return device->Health().channels[channel].failing; });
  }
  void AwaitPolls(std::uint64_t count) const {
    const auto polls = [this] {
      const DeviceHealth health = device->Health();
      return std::accumulate(health.round_trips.begin(), health.round_trips.end(), health.failed_requests);
    };
    ASSERT_TRUE(DeviceSoon([&, until = polls() + count](Instant) { return polls() >= until; }));
  }

  LinkPace pace{.poll = 2ms, .max_age = 2s};
  std::shared_ptr<Peer> peer = std::make_shared<Peer>();
  std::unique_ptr<Device> device;
};

TEST_F(LinkedDeviceTest, ReadsOfOneInstantComeFromOnePoll) {
  Open();
  const std::optional<Value> first = device->Read(0, kOrigin);
  ASSERT_TRUE(first);
  AwaitPolls(3);
  EXPECT_EQ(device->Read(1, kOrigin), first);
  EXPECT_GT(device->Read(1, kOrigin + 1s).value().integer(), first->integer());
}

TEST_F(LinkedDeviceTest, AReadingIsAsOldAsItsRequest) {
  peer->delay = 30ms;
  Open();
  ASSERT_TRUE(device->Read(0, kOrigin));
  EXPECT_GE(device->AgeOfReading(0), 30ms);
}

TEST_F(LinkedDeviceTest, TheDefaultsFitASlowDeviceAndSaySo) {
  pace.max_age.reset();
  peer->delay = 200ms;
  Open();
  for (Instant at = kOrigin; peer->Has(0) < 4; at += 1ms) {
    ASSERT_TRUE(device->Read(0, at));
    std::this_thread::sleep_for(5ms);
  }
  EXPECT_THAT(device->Health().advice, HasSubstr("`max_age`"));
}

TEST_F(LinkedDeviceTest, AReadingThatIsOlderThanTheFileAllowsNamesTheKey) {
  pace = {.poll = 2ms, .timeout = 5s, .max_age = 20ms};
  peer->delay = 50ms;
  Open();
  EXPECT_EQ(device->Read(0, kOrigin), std::nullopt);
  EXPECT_THAT(device->Health().channels[0].problem, HasSubstr("raise `max_age`"));
}

TEST_F(LinkedDeviceTest, AWriteIsUnderWayUntilItsReceipt) {
  Open();
  ASSERT_TRUE(Write(2, 7, kOrigin + 5ms));
  EXPECT_TRUE(device->UnderWay(2));
  const DeviceEvent receipt = NextEvent();
  EXPECT_EQ(std::tuple(receipt.channel, receipt.written, receipt.value, receipt.refused),
            std::tuple(2U, kOrigin + 5ms, Value::Integer(7), false));
  EXPECT_EQ(peer->Has(2), 7);
}

TEST_F(LinkedDeviceTest, AStalledLinkFailsReadsAndWritesAndBlocksNeither) {
  pace.max_age = 200ms;
  Open();
  {
    const std::lock_guard stalled(peer->stall);
    Write(2, 7);
    EXPECT_TRUE(NextEvent().refused);
    EXPECT_TRUE(ReadsSoon(*device, 0, std::nullopt));
    EXPECT_FALSE(Write(2, 7));
    EXPECT_THAT(device->Health().channels[2].problem, HasSubstr("hangs"));
  }
  EXPECT_TRUE(DeviceSoon([&](Instant at) { return peer->Has(2) == 7 && device->Read(0, at); }));
  EXPECT_THAT(device->Health().channels[2].problem, HasSubstr("hangs"));
}

TEST_F(LinkedDeviceTest, AFailedDeliveryIsRefusedAndTriedAgain) {
  peer->Break(2, Kind::kDown);
  Open();
  Write(2, 7);
  EXPECT_TRUE(NextEvent().refused);
  EXPECT_FALSE(device->Write(2, kOrigin, Value::Integer(8)));
  peer->Break(2, Kind::kGood);
  EXPECT_TRUE(Gets(2, 7));  // 8 was never flushed
}

TEST_F(LinkedDeviceTest, NoFailedWriteTakesThePlaceOfTheSafeValue) {
  peer->Break(2, Kind::kSilent);
  Open();
  Write(2, 0);
  ASSERT_TRUE(Fails(2));
  EXPECT_FALSE(Write(2, 7));
  peer->Break(2, Kind::kGood);
  EXPECT_TRUE(Gets(2, 0));
  device.reset();
  EXPECT_THAT(peer->ever_written, ElementsAre(0));
}

TEST_F(LinkedDeviceTest, ARefusedChannelNeverFailsItsNeighbour) {
  peer->Break(0, Kind::kRefused);
  Open();
  device->Write(2, kOrigin, Value::Integer(2000));
  Write(3, 70);
  ASSERT_TRUE(Fails(2) && Gets(3, 70));
  AwaitPolls(10);
  const DeviceHealth health = device->Health();
  EXPECT_THAT(health.channels, ElementsAre(testing::Field(&DeviceHealth::OfChannel::problem, "bad 0"),
                                           testing::Field(&DeviceHealth::OfChannel::problem, ""),
                                           testing::Field(&DeviceHealth::OfChannel::problem, "too much"),
                                           testing::Field(&DeviceHealth::OfChannel::problem, "")));
  EXPECT_TRUE(device->Read(1, kOrigin));
  EXPECT_FALSE(device->Read(0, kOrigin));
}

TEST_F(LinkedDeviceTest, TheNeighboursOfASilentChannelRecover) {
  peer->Break(0, Kind::kSilent);
  peer->Break(2, Kind::kSilent);
  Open();
  device->Write(2, kOrigin, Value::Integer(1));
  Write(3, 50);
  EXPECT_TRUE(Gets(3, 50));
  EXPECT_TRUE(DeviceSoon([&](Instant at) { return device->Read(1, at).has_value(); }));
  Write(2, 0);
  Write(3, 0);
  EXPECT_EQ(device->Close(), "bad 2");
  EXPECT_EQ(peer->Has(3), 0);
  EXPECT_FALSE(device->Health().channels[3].failing);
}

TEST_F(LinkedDeviceTest, AnUnchangedOutputIsSentAsOftenAsThePaceSays) {
  pace.rewrite = kUnlimited;
  Open();
  Write(2, 7);
  NextEvent();
  EXPECT_TRUE(Write(2, 7));
  EXPECT_FALSE(device->UnderWay(2));
  Write(3, 1);
  NextEvent();
  AwaitPolls(10);
  EXPECT_EQ(peer->With([](Peer& it) { return it.deliveries[2]; }), 1);

  pace.rewrite = 5ms;
  Open();
  Write(2, 7);
  EXPECT_TRUE(DeviceSoon([&](Instant) { return peer->With([](Peer& it) { return it.deliveries[2] > 5; }); }));
}

TEST_F(LinkedDeviceTest, NoChangeOvertakesAnEarlierOne) {
  pace.rewrite = kUnlimited;
  peer->groups = false;
  peer->delay = 20ms;
  Open();
  for (std::int64_t number = 1; number <= 5; ++number) {
    const Index first = number % 2 == 0 ? 2 : 3;
    Write(first, number);
    Write(5 - first, number);
    ASSERT_TRUE(Gets(2, number) && Gets(3, number));
    EXPECT_EQ(peer->With([](Peer& it) { return it.log.back().first; }), 5 - first);
  }
}

TEST_F(LinkedDeviceTest, ADeviceThatTakesOnlyAWholeBlockGetsItsLastSafeValue) {
  pace.rewrite = pace.poll;
  peer->only_whole = true;
  peer->delay = 20ms;
  Open();
  device->WriteSafe(3, kOrigin, Value{});
  Write(2, 50);
  ASSERT_TRUE(Gets(2, 50));
  Write(2, 0);
  EXPECT_EQ(device->Close(), "");
  EXPECT_EQ(peer->Has(2), 0);
}

TEST_F(LinkedDeviceTest, ALinkThatAlwaysAsksForItsOutputsAgainGetsThemSeldom) {
  pace.rewrite = kUnlimited;
  peer->groups = false;
  peer->reconnects = true;
  Open();
  Write(2, 1);
  Write(3, 1);
  AwaitPolls(200);
  EXPECT_LT(peer->With([](Peer& it) { return it.log.size(); }), 30U);
  EXPECT_EQ(device->Close(), "");
}

TEST_F(LinkedDeviceTest, TheCloseWaitsForALinkThatIsSlowAndDoesNotHang) {
  pace.timeout = 10s;
  peer->groups = false;
  Open();
  peer->With([](Peer& it) { it.delay = 1600ms; });
  Write(2, 0);
  Write(3, 0);
  EXPECT_EQ(device->Close(), "");
  EXPECT_EQ(peer->Has(3), 0);
}

TEST_F(LinkedDeviceTest, TheLastWriteIsDeliveredOnExitDespiteFailures) {
  peer->Break(2, Kind::kDown);
  Open();
  Write(2, 0);
  ASSERT_TRUE(Fails(2));
  const std::jthread repair([this] {
    std::this_thread::sleep_for(100ms);
    peer->Break(2, Kind::kGood);
  });
  EXPECT_EQ(device->Close(), "");
  EXPECT_EQ(peer->Has(2), 0);
}

TEST_F(LinkedDeviceTest, ALinkThatReconnectsAtEachRetryStillLeaves) {
  peer->forgets = true;
  peer->delay = 10ms;
  peer->Break(2, Kind::kSilent);
  Open();
  Write(2, 0);
  Write(3, 0);
  EXPECT_EQ(device->Close(), "bad 2");
  EXPECT_EQ(peer->Has(3), 0);
  EXPECT_TRUE(DeviceSoon([&](Instant) { return peer.use_count() == 1; }));
}

TEST_F(LinkedDeviceTest, AHungLinkIsLeftBehindAtTheCloseAndBeginsNoFurtherRequest) {
  peer->groups = false;
  Open();
  {
    const std::lock_guard stalled(peer->stall);
    Write(2, 0);
    Write(3, 0);
    EXPECT_THAT(device->Close(), HasSubstr("hangs"));
  }
  EXPECT_TRUE(DeviceSoon([&](Instant) { return peer.use_count() == 1; }));
  EXPECT_EQ(peer->Has(3), -1);
}

TEST_F(LinkedDeviceTest, DevicesOfOneLineTakeTurnsAndADeadOneStopsNoOther) {
  const auto dead = std::make_shared<Peer>();
  dead->faults = {{0, Kind::kSilent}, {1, Kind::kSilent}};
  dead->delay = 50ms;
  const std::unique_ptr<Device> other = Open(dead, "port");
  device = Open(peer, "port");
  Write(2, 7);
  EXPECT_TRUE(Gets(2, 7));
  const std::uint64_t before = other->Health().failed_requests;
  AwaitPolls(100);
  EXPECT_LT(other->Health().failed_requests - before, 50U);
  EXPECT_EQ(peer->With([](Peer& it) { return it.threads; }), dead->With([](Peer& it) { return it.threads; }));
}

TEST_F(LinkedDeviceTest, TheWaitForDeadDevicesOfItsLineMakesNoReadingTooOld) {
  pace = {.poll = 2ms, .timeout = 100ms};
  std::vector<std::unique_ptr<Device>> others;
  for (int i = 0; i < 6; ++i) {
    const auto dead = std::make_shared<Peer>();
    dead->faults = {{0, Kind::kSilent}, {1, Kind::kSilent}};
    dead->delay = pace.timeout;
    others.push_back(Open(dead, "port"));
  }
  device = Open(peer, "port");
  ASSERT_TRUE(DeviceSoon([&](Instant at) { return device->Read(0, at).has_value(); }));
  int failed = 0;
  EXPECT_TRUE(DeviceSoon([&, until = others.back()->Health().failed_requests + 2](Instant at) {
    failed += device->Read(0, at) ? 0 : 1;
    return others.back()->Health().failed_requests >= until;
  }));
  EXPECT_EQ(failed, 0);
}

TEST_F(LinkedDeviceTest, InputsRaiseTheEventsThatTheirPaceNames) {
  pace.inputs = {{.events = InputPace::Events::kChanges}, {.events = InputPace::Events::kRising}};
  peer->counts = false;
  peer->values[0] = peer->values[1] = 1;
  Open();
  const auto next = [this] {
    const DeviceEvent event = NextEvent();
    return std::pair(event.channel, event.value.integer());
  };
  EXPECT_EQ(next(), std::pair(0U, 1L));  // its state, while a closed contact is no edge
  peer->With([](Peer& it) { it.values[0] = it.values[1] = 0; });
  EXPECT_EQ(next(), std::pair(0U, 0L));
  peer->With([](Peer& it) { it.values[1] = 5; });
  EXPECT_EQ(next(), std::pair(1U, 5L));
}

TEST_F(LinkedDeviceTest, OfEventsThatComeTooSoonTheNewestIsRaised) {
  pace.inputs = {{.events = InputPace::Events::kChanges, .min_spacing = 100ms}};
  Open();
  NextEvent();
  AwaitPolls(5);
  const std::int64_t last = peer->With([](Peer& it) { return it.counts = false, it.values[0]; });
  int events = 1;
  while (NextEvent().value.integer() != last) ++events;
  EXPECT_LT(events, last);
}

}  // namespace
}  // namespace takt
