#include "tests/sim/generated_system.h"
#include "tests/sim/simulated.h"

namespace takt::testing {
namespace {

TEST(Determinism, ValuesAndInstantsDependOnNeitherPlacementNorExecutionTimeNorDelay) {
  EXPECT_TRUE(HoldsForSeeded(150, [] {
    const GeneratedSystem system;
    const Simulated ideal(system.Placed(0), Ms(180));
    Impairment network = Delay(0, 0.5);
    network.duplicate = 0.2;
    const std::string text = system.Placed(50);
    const Simulated real(text, Ms(180), network, static_cast<std::uint64_t>(Pick(0, 1'000'000)));
    RC_LOG(text);
    RC_ASSERT(real.trace.All<event::Missed>().empty());
    RC_ASSERT(!real.Rows("p.u").empty());
    RC_ASSERT(real.Csv() == ideal.Csv());
  }));
}

}  // namespace
}  // namespace takt::testing
