#include "services/sync_master/announcing_loop.h"

#include <gtest/gtest.h>

#include "core/wire/frame_decoder.h"
#include "tests/controlled_time.h"
#include "tests/core/load/loaded.h"

namespace takt {
namespace {

using namespace std::chrono_literals;

class SyncMaster : public ::testing::Test, public FrameDecoder::Listener {
 public:
  void Take(const Stimulus& stimulus) noexcept override {
    syncs.push_back(*std::get_if<stimulus::Sync>(&stimulus));
  }
  void Refused(const Refusal& refusal) noexcept override { ADD_FAILURE() << refusal.Describe("loopback"); }

  // Runs until 500 ms. `upset` is done to the clock at 200 ms.
  void Run(const std::string& release, const std::function<void()>& upset) {
    const auto plan = testing::MustLoad(testing::Replaced(testing::ProjectFile("examples/dc_motor.yaml"),
                                                          "deadline: 8ms", "deadline: 8ms\n    " + release));
    testing::BusEar ear;
    SenderSettings settings;
    settings.until = kOrigin + 500ms;
    AnnouncingLoop loop(*plan, settings, ear.route(), clock, -1);
    while (clock.now < kOrigin + 200ms) ASSERT_TRUE(loop.Turn());
    upset();
    while (loop.Turn()) {
    }
    FrameDecoder reader(*plan, 0, Duration::zero(), 0);
    for (const std::string& datagram : ear.Hear()) reader.Read(datagram, clock.now, *this);
  }

  testing::ControlledClock clock;
  std::vector<stimulus::Sync> syncs;
};

TEST_F(SyncMaster, AnnouncesEachInstanceAheadAndCarriesOnAfterAStepBack) {
  Run("", [this] { clock.step = -100ms; });
  EXPECT_EQ(syncs.size(), 20U + 39U);  // each 10 ms: from 4.5 to 194.5 ms, and from 114.5 to 494.5 ms
  for (const stimulus::Sync& sync : syncs) {
    EXPECT_GT(sync.announcement.start, sync.sent);
    EXPECT_GE(sync.announcement.start + sync.announcement.count * 10ms, sync.sent + Announcer::kLead);
  }
}

TEST_F(SyncMaster, StartsNoBurstOfInstancesAfterAStall) {
  Run("release: arrival", [this] { clock.now += 155ms; });
  EXPECT_EQ(syncs.size(), 35U);
  for (std::size_t i = 1; i < syncs.size(); ++i) {
    EXPECT_GT(syncs[i].announcement.instance, syncs[i - 1].announcement.instance);
    EXPECT_GE(syncs[i].sent - syncs[i - 1].sent, 4ms);
  }
}

}  // namespace
}  // namespace takt
