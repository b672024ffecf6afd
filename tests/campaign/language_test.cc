#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sodium.h>

#include <functional>
#include <set>

#include "tests/campaign/language/bench.h"
#include "tests/campaign/language/coverage.h"
#include "tests/campaign/language/evidence.h"
#include "tests/campaign/language/scenario.h"
#include "tests/campaign/language/variants.h"

namespace takt::campaign::language {
namespace {

using ::testing::Contains;
using ::testing::IsEmpty;
using enum Finding;

Coverage CoverageOfSeeds(std::uint64_t count, bool first_language) {
  Coverage coverage(first_language);
  for (std::uint64_t seed = 1; seed <= count; ++seed) {
    const Scenario scenario(seed, first_language);
    coverage.Add(scenario.system(), scenario.script());
  }
  return coverage;
}

TEST(LanguageCoverage, EachPairOfFeaturesMeetsUnderEachFault) {
  EXPECT_THAT(CoverageOfSeeds(5000, false).NeverMet(), IsEmpty());
}

TEST(LanguageCoverage, FeaturesThatTheDesignsLackNeverMeet) {
  Coverage coverage(false);
  for (std::uint64_t seed = 1; seed <= 200; ++seed) {
    const Scenario scenario(seed, true);
    coverage.Add(scenario.system(), scenario.script());
  }
  EXPECT_THAT(coverage.NeverMet(), Contains("modes and good under loss"));
  EXPECT_THAT(coverage.NeverMet(), ::testing::Not(Contains("modes and event-chain under loss")));
}

// Alters what was seen of a run, or the design that it is judged by.
using Forgery = std::function<void(System&, Trace&)>;

// Those of the kinds that the forgery adds to the findings of no seed.
std::vector<std::string_view> Unnoticed(std::set<Finding> kinds, const Forgery& forge) {
  EXPECT_GE(sodium_init(), 0);
  for (std::uint64_t seed = 1; seed <= 2000 && !kinds.empty(); ++seed) {
    const Scenario scenario(seed, false);
    System system = scenario.system();
    Trace trace = RunOnBench(system, scenario.script(), seed);
    const Findings honest = Judge(system, scenario.script(), trace);
    forge(system, trace);
    for (const auto& [kind, text] : Judge(system, scenario.script(), trace)) {
      if (!honest.contains(kind)) kinds.erase(kind);
    }
  }
  std::vector<std::string_view> names;
  for (const Finding kind : kinds) names.push_back(NameOf(kind));
  return names;
}

Forgery ForEachWrite(const std::function<void(const System&, int device, Port, Value&)>& alter) {
  return [alter](System& system, Trace& trace) {
    for (auto& [channel, writes] : trace.taken) {
      for (Trace::Write& write : writes) alter(system, channel.first, channel.second, write.value);
    }
  };
}

Forgery WithoutWrites(const std::function<bool(const Trace::Write&)>& dropped) {
  return [dropped](System& /*system*/, Trace& trace) {
    for (auto& [channel, writes] : trace.taken) std::erase_if(writes, dropped);
  };
}

TEST(LanguageOracle, NoticesSafeValuesThatAreNotWritten) {
  const auto safe = [](const Trace::Write& write) { return write.value.integer() == Stamp::kSafe; };
  EXPECT_THAT(Unnoticed({kStaysOn, kLostOneOff, kStartupOutput, kOnWhileStopped, kOnAfterShutdown,
                         kOnAfterApply, kOnAfterClockStep, kOnAfterMode},
                        WithoutWrites(safe)),
              IsEmpty());
}

TEST(LanguageOracle, NoticesResultsThatAreNotWritten) {
  const auto later = [](const Trace::Write& write) { return write.truly > 300; };
  EXPECT_THAT(Unnoticed({kNoRecovery, kCycleStuck, kOldEventWins, kClaimsWrite}, WithoutWrites(later)),
              IsEmpty());
}

TEST(LanguageOracle, NoticesOldCausesAndOldParameters) {
  const auto forget = [](const System& system, int device, Port port, Value& value) {
    const Stamp stamp(value.integer());
    if (device < system.DeviceOfWatcher(0) && port == Port::kMain && value.integer() != Stamp::kSafe)
      value.bits -= stamp.cause + stamp.setting * Stamp::kSetting;
  };
  EXPECT_THAT(Unnoticed({kOldCause, kSetIgnored}, ForEachWrite(forget)), IsEmpty());
}

TEST(LanguageOracle, NoticesWrongValuesOfBlocks) {
  const auto enlarge = [](const System& /*system*/, int /*device*/, Port port, Value& value) {
    if (port > Port::kEnable && value.real() > 0) value = Value::Real(10 * value.real());
  };
  EXPECT_THAT(
      Unnoticed({kPidJumps, kRateLimitJumps, kDerivativeKicks, kWrongDt, kPidMaxDt, kWrongTrackOrReset},
                ForEachWrite(enlarge)),
      IsEmpty());
}

TEST(LanguageOracle, NoticesWrongAnswersAboutDevices) {
  const auto shift = [](const System& system, int device, Port /*port*/, Value& value) {
    if (device >= system.DeviceOfWatcher(0) && value.integer() >= 0) ++value.bits;
  };
  EXPECT_THAT(Unnoticed({kWrongApplied, kWrongGood}, ForEachWrite(shift)), IsEmpty());
}

TEST(LanguageOracle, NoticesActorsThatRunInOtherModes) {
  const auto trip_early = [](System& system, Trace& /*trace*/) { system.modes.trip = kModePeriod; };
  EXPECT_THAT(Unnoticed({kWrittenOutsideMode, kRunsOutsideMode, kTripForgotten}, trip_early), IsEmpty());
}

TEST(LanguageOracle, NoticesReleasesThatAreGoodTwiceAndNeverMissed) {
  const auto twice = [](System& /*system*/, Trace& trace) {
    for (std::vector<Trace::Ending>& endings : trace.endings) {
      for (const Trace::Ending& ending : std::exchange(endings, {}))
        endings.insert(endings.end(), ending.miss.empty() ? 2 : 0, ending);
    }
  };
  EXPECT_THAT(Unnoticed({kReleasedTwice, kNoMissWithoutMode}, twice), IsEmpty());
}

TEST(LanguageOracle, NoticesAnOutputThatIsDrivenWhileTheOtherDeviceFails) {
  // The first device takes, a little later, each value that the second refused.
  const auto refuse = [](System& system, Trace& trace) {
    for (const int driver : system.Drivers()) {
      Trace::Writes& first = trace.taken[{OutputOf(driver), Port::kMain}];
      for (const Trace::Write& refused : trace.refused[static_cast<std::size_t>(SecondOutputOf(driver))]) {
        const auto after = std::ranges::upper_bound(first, refused.truly + 0.5, {}, &Trace::Write::truly);
        first.insert(after, {refused.truly + 0.5, refused.clock + 0.5, refused.at, refused.value});
      }
    }
  };
  EXPECT_THAT(Unnoticed({kPulses}, refuse), IsEmpty());
}

TEST(LanguageOracle, NoticesAValueThatDiffersInAVariant) {
  System system{.schedulers = {0, 0},
                .actors = {{.nodes = {0}, .period = 10, .deadline = 5, .max_age = 30, .drives = 0}}};
  const Script script{.end = 100};
  Trace trace = RunOnBench(system, script, 1);
  EXPECT_THAT(CompareWithVariants(system, script, trace, 1, false), IsEmpty());
  trace.taken[{OutputOf(0), Port::kMain}].back().value.bits += Stamp::kDigest;
  EXPECT_THAT(CompareWithVariants(system, script, trace, 1, false), ::testing::SizeIs(1));
}

}  // namespace
}  // namespace takt::campaign::language
