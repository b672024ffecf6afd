#include "node/drivers/background_device.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <cstdlib>
#include <mutex>
#include <semaphore>

#include "tests/described_device.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

// Channels 0 and 1 are inputs that count the polls, and channel 2 is an output.
class BackgroundDeviceTest : public testing::Test {
 protected:
  struct Link final : DeviceLink {
    explicit Link(BackgroundDeviceTest& fixture) : test(fixture) {}

    std::string Fetch(std::span<DeviceReading> readings) override {
      const auto began = std::chrono::steady_clock::now();
      const std::lock_guard stalled(test.stall);
      readings[0] = readings[1] = {Value::Integer(++test.polls), began};
      return {};
    }

    std::string Deliver(std::span<const std::optional<Value>> outputs) override {
      if (--test.failures >= 0) return "no answer";
      if (outputs[2]) test.delivered = outputs[2]->integer();
      return {};
    }

    BackgroundDeviceTest& test;
  };

  std::mutex stall;
  std::atomic<int> polls = 0;
  std::atomic<int> failures = 0;  // of the next deliveries
  std::atomic<std::int64_t> delivered = -1;
  std::unique_ptr<Device> device =
      OpenInBackground("device 'd'", 3, {.poll = 2ms, .max_age = 200ms}, std::make_unique<Link>(*this));
};

TEST_F(BackgroundDeviceTest, ReadsOfOneInstantComeFromOnePoll) {
  const std::optional<Value> first = device->Read(0, kOrigin);
  ASSERT_TRUE(first);
  ASSERT_TRUE(DeviceSoon([&](Instant) { return polls > first->integer() + 1; }));
  EXPECT_EQ(device->Read(1, kOrigin), first);
  EXPECT_GT(device->Read(1, kOrigin + 1s).value().integer(), first->integer());
}

TEST_F(BackgroundDeviceTest, AStalledLinkFailsReadsAndWritesAndBlocksNeither) {
  {
    const std::lock_guard stalled(stall);
    EXPECT_TRUE(ReadsSoon(*device, 0, std::nullopt));
    EXPECT_TRUE(DeviceSoon([&](Instant at) { return !device->Write(2, at, Value::Integer(7)); }));
    device->Flush(kOrigin);
  }
  EXPECT_TRUE(DeviceSoon([&](Instant at) { return delivered == 7 && device->Read(0, at); }));
}

TEST_F(BackgroundDeviceTest, AFailedDeliveryFailsWritesAndIsTriedAgain) {
  failures = 1'000'000;
  device->Write(2, kOrigin, Value::Integer(7));
  device->Flush(kOrigin);
  EXPECT_TRUE(DeviceSoon([&](Instant at) { return !device->Write(2, at, Value::Integer(8)); }));
  failures = 0;
  EXPECT_TRUE(DeviceSoon([&](Instant) { return delivered == 7; }));  // 8 was never flushed
}

TEST_F(BackgroundDeviceTest, TheLastWriteIsDeliveredOnExitDespiteFailures) {
  failures = 5;
  device->Write(2, kOrigin, Value::Integer(0));
  device->Flush(kOrigin);
  device.reset();
  EXPECT_EQ(delivered, 0);
}

TEST_F(BackgroundDeviceTest, ClosingSaysWhyTheLastWriteDidNotArrive) {
  failures = 1'000'000;
  device->Write(2, kOrigin, Value::Integer(0));
  device->Flush(kOrigin);
  EXPECT_EQ(device->Close(), "no answer");
}

// Hangs until the process has destroyed its static objects.
[[noreturn]] void ExitWithAHungLink() {
  static std::binary_semaphore exiting(0);
  static std::binary_semaphore gone(0);
  struct HungLink final : DeviceLink {
    ~HungLink() override { gone.release(); }
    std::string Fetch(std::span<DeviceReading> /*readings*/) override {
      exiting.acquire();
      return "woke late";
    }
  };
  // Registered before the logger is made, so it runs after that is given up.
  std::atexit([] {
    exiting.release();
    gone.acquire();
  });
  spdlog::set_default_logger(spdlog::stderr_logger_mt("test"));
  OpenInBackground("device 'd'", 1, {}, std::make_unique<HungLink>()).reset();
  std::exit(0);
}

TEST(BackgroundDeviceDeathTest, AThreadThatWasLeftBehindMayLogDuringTheExit) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(ExitWithAHungLink(), testing::ExitedWithCode(0), "it hangs.*woke late");
}

}  // namespace
}  // namespace takt
