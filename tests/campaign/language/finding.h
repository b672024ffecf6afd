#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

namespace takt::campaign::language {

enum class Finding : std::uint8_t {
  kOldCause,
  kOldCauseInCycle,
  kStaysOn,
  kLostOneOff,
  kOldEventWins,
  kStartupOutput,
  kPulses,
  kOnWhileStopped,
  kOnAfterShutdown,
  kOnAfterApply,
  kOnAfterClockStep,
  kOnAfterMode,
  kWrittenOutsideMode,
  kRunsOutsideMode,
  kTripForgotten,
  kNoMissWithoutMode,
  kNoRecovery,
  kCycleStuck,
  kPidJumps,
  kRateLimitJumps,
  kDerivativeKicks,
  kWrongDt,
  kPidMaxDt,
  kWrongTrackOrReset,
  kSetIgnored,
  kReleasedTwice,
  kWrongApplied,
  kWrongGood,
  kClaimsWrite,
  kLateWithoutFault,
  kDependsOnPlacement,
  kDependsOnTiming,
  kDependsOnScheduler,
  kDependsOnReplicas,
  kRefused,
};

inline constexpr auto kFindingNames = std::to_array<std::string_view>({"old-cause",
                                                                       "old-cause-in-cycle",
                                                                       "stays-on",
                                                                       "lost-one-off",
                                                                       "old-event-wins",
                                                                       "startup-output",
                                                                       "pulses",
                                                                       "on-while-stopped",
                                                                       "on-after-shutdown",
                                                                       "on-after-apply",
                                                                       "on-after-clock-step",
                                                                       "on-after-mode",
                                                                       "written-outside-mode",
                                                                       "runs-outside-mode",
                                                                       "trip-forgotten",
                                                                       "no-miss-without-mode",
                                                                       "no-recovery",
                                                                       "cycle-stuck",
                                                                       "pid-jumps",
                                                                       "rate-limit-jumps",
                                                                       "derivative-kicks",
                                                                       "wrong-dt",
                                                                       "pid-max-dt",
                                                                       "wrong-track-or-reset",
                                                                       "set-ignored",
                                                                       "released-twice",
                                                                       "wrong-applied",
                                                                       "wrong-good",
                                                                       "claims-write",
                                                                       "late-without-fault",
                                                                       "depends-on-placement",
                                                                       "depends-on-timing",
                                                                       "depends-on-scheduler",
                                                                       "depends-on-replicas",
                                                                       "refused"});
static_assert(kFindingNames.size() == static_cast<std::size_t>(Finding::kRefused) + 1);

constexpr std::string_view NameOf(Finding finding) {
  return kFindingNames[static_cast<std::size_t>(finding)];
}

// The first case of each kind.
using Findings = std::map<Finding, std::string>;

}  // namespace takt::campaign::language
