#include <gmock/gmock.h>

#include <thread>

#include "lib/platform/bus_sender.h"
#include "lib/platform/ring.h"
#include "tests/controlled_time.h"
#include "tests/frame_maker.h"

namespace takt {
namespace {

using namespace std::chrono_literals;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;
using ::testing::ThrowsMessage;

std::vector<NetworkInterface> LaptopInterfaces(bool docker_running) {
  return {{"lo", 1, 0x7F000001, 0xFF000000, true, true, true},
          {"wlan0", 2, 0xC0A80105, 0xFFFFFF00, true, false, true},
          {"docker0", 3, 0xAC110001, 0xFFFF0000, true, false, docker_running}};
}

TEST(BusRoute, TakesTheOnlyConnectedInterfaceAndListsSeveral) {
  EXPECT_EQ(FindBusRoute({}, LaptopInterfaces(false)).Describe(), "multicast 239.255.74.70:7470 on wlan0");
  EXPECT_THAT([] { FindBusRoute({}, LaptopInterfaces(true)); },
              ThrowsMessage<std::runtime_error>(
                  AllOf(HasSubstr("wlan0 (192.168.1.5), docker0 (172.17.0.1)"), Not(HasSubstr("lo (")))));
  EXPECT_THAT([] { FindBusRoute({{.interface = "eth0"}}, LaptopInterfaces(true)); },
              ThrowsMessage<std::runtime_error>(AllOf(HasSubstr("'eth0'"), HasSubstr("wlan0"))));
}

TEST(BusRoute, AnAddressChoosesItsInterfaceAndBroadcastStaysInItsSubnet) {
  const BusRoute route =
      FindBusRoute({{.mode = BusPlan::Mode::kBroadcast}, "172.17.0.1"}, LaptopInterfaces(true));
  EXPECT_EQ(route.Describe(), "broadcast 172.17.255.255:7470 on docker0");
}

TEST(BusRoute, UnicastKnowsItselfAmongThePeersAndKeepsALocalSystemOnLoopback) {
  BusSettings settings{
      {.mode = BusPlan::Mode::kUnicast, .peers = {{"192.168.1.5", 7470}, {"192.168.1.6", 7470}}}};
  EXPECT_THAT(FindBusRoute(settings, LaptopInterfaces(true)).own, ElementsAre(UdpAddress{0xC0A80105, 7470}));
  settings.bus.peers = {{"127.0.0.1", 7470}, {"127.0.0.1", 7471}};
  EXPECT_EQ(FindBusRoute(settings, LaptopInterfaces(true)).listen.ToString(), "127.0.0.1:7470");
}

TEST(UdpBus, ADatagramIsStampedWhenItArrivesAndNotWhenItIsRead) {
  testing::BusEar ear;
  // Linux turns timestamps on a moment after the first socket asks for them.
  std::this_thread::sleep_for(50ms);
  const Duration before = SinceEpoch();
  UdpSender(ear.route(), false).Send("hello");
  std::this_thread::sleep_for(50ms);
  const Duration read = SinceEpoch();
  const std::span<const Datagram> batch = ear.socket().Receive();
  ASSERT_EQ(batch.size(), 1U);
  EXPECT_EQ(batch[0].bytes, "hello");
  EXPECT_GE(batch[0].arrived, before);
  EXPECT_LT(batch[0].arrived, read);
}

TEST(UdpBus, TheKernelDiscardsOwnAndUnreadFramesAndNothingElse) {
  testing::BusEar ear;
  const std::array keys{SenderKey("s", 0s, "unread")};
  ear.socket().Discard(0x1122334455667788, keys);
  UdpSender sender(ear.route(), false);
  const Plan plan;
  const auto frame = [&plan](std::string_view name, std::uint64_t incarnation, Duration origin = 0s) {
    return testing::FrameMaker(plan,
                               {.system = "s", .sender = name, .incarnation = incarnation, .origin = origin})
        .Finish(kOrigin);
  };
  const std::vector<std::string> kept{frame("read", 1), frame("me", 0x9922334455667788),
                                      frame("unread", 1, 1s), "x", std::string(40, '!')};
  sender.Send(frame("me", 0x1122334455667788));
  sender.Send(frame("unread", 1));
  for (const std::string& datagram : kept) sender.Send(datagram);
  EXPECT_EQ(ear.Hear(), kept);
}

TEST(UdpBus, ATruncatedDatagramIsNeverPassedOn) {
  testing::BusEar ear;
  UdpSender(ear.route(), false).Send(std::string(20'000, 'x'));
  EXPECT_THAT(ear.Hear(), ElementsAre(""));
}

TEST(Ring, KeepsTheOrderBetweenThreadsAndTakesABatchWholeOrNotAtAll) {
  Ring<int> ring(4);
  EXPECT_FALSE(ring.PushAll(std::array{1, 2, 3, 4, 5}));
  EXPECT_EQ(ring.Front(), nullptr);
  const std::jthread producer([&ring] {
    for (int i = 0; i < 200; ++i) {
      while (!ring.Push(i)) std::this_thread::sleep_for(10us);
    }
  });
  for (int i = 0; i < 200; ++i) {
    while (ring.Front() == nullptr) std::this_thread::sleep_for(10us);
    EXPECT_EQ(*ring.Front(), i);
    ring.Pop();
  }
}

TEST(HostClock, FollowsTheSystemClockAndSeesNoStepWhereThereIsNone) {
  HostClock clock(1h);
  for (int i = 0; i < 10'000; ++i) ASSERT_EQ(clock.TakeStep(), Duration::zero());
  std::array<pollfd, 1> none{};
  const Instant until = clock.Now() + 2ms;
  clock.Wait(none, until);
  const Duration before = SinceEpoch();
  const Instant now = clock.Now();
  EXPECT_GE(now, until);
  EXPECT_GE(now - kOrigin + 1h, before - 5us);
  EXPECT_LE(now - kOrigin + 1h, SinceEpoch() + 5us);
}

}  // namespace
}  // namespace takt
