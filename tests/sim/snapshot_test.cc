#include <gtest/gtest.h>

#include "core/kernel/kernel.h"
#include "tests/sim/generated_system.h"
#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

// After each stimulus, names the kernel's state and restores that into a new kernel.
class RoundTrips final : public Observer {
 public:
  RoundTrips(const std::string& text, Instant end) : plan_(MustLoad(text)) {
    for (Index node = 0; node < plan_->nodes.size(); ++node) checks_.emplace_back(*this, node);
    SeededConditions conditions({.max_delay = std::chrono::milliseconds(6), .loss = 0.1});
    World(*plan_, end, conditions, *this).RunBefore(kNever);
  }
  void Observe(Index /*node*/, const Event& /*event*/) override {}
  Journal* JournalOf(Index node) override { return &checks_[node]; }

  int made = 0;
  int lossy = 0;

 private:
  class Check final : public Journal {
   public:
    Check(RoundTrips& owner, Index node) : owner_(owner), node_(node) {}

    void Told(Instant /*now*/, const Stimulus& /*stimulus*/) noexcept override {}
    void Called(const HostCall& /*call*/) noexcept override {}
    // What decides the future must be there again byte for byte, so a field that has no name is found.
    void Done(Instant /*next_tick*/, std::span<const std::byte> state) noexcept override {
      if (++steps_ % 7 != 0) return;
      AbsentHost host;
      Kernel copied(*owner_.plan_, node_, host);
      Kernel restored(*owner_.plan_, node_, host);
      std::ranges::copy(state, copied.State().begin());
      restored.Restore(Kernel::NameState(*owner_.plan_, node_, state));
      copied.ForgetThePast();
      restored.ForgetThePast();
      ++owner_.made;
      if (!std::ranges::equal(copied.State(), restored.State())) ++owner_.lossy;
    }

   private:
    RoundTrips& owner_;
    Index node_;
    int steps_ = 0;
  };

  std::shared_ptr<const Plan> plan_;
  std::deque<Check> checks_;
};

TEST(Snapshot, NamesAllOfAKernelsState) {
  for (const char* system : {"loops", "events", "replicas"}) {
    const RoundTrips trips(ProjectFile(fmt::format("tests/data/release/recordings/{}.yaml", system)),
                           Ms(8000));
    EXPECT_GT(trips.made, 20) << system;
    EXPECT_EQ(trips.lossy, 0) << system;
  }
  EXPECT_TRUE(
      HoldsForSeeded(10, [] { RC_ASSERT(RoundTrips(GeneratedSystem().Placed(4000), Ms(150)).lossy == 0); }));
}

}  // namespace
}  // namespace takt::testing
