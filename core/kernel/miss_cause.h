#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <string_view>

namespace takt {

// Snapshots hold these numbers, so a new cause goes last. The compiler then asks for its row below.
enum class MissCause : std::uint8_t {
  kOverrun,
  kChain,
  kStale,
  kNotFinite,
  kFault,
  kDevice,
  kSync,
  kClock,
  kStall,
  kOverflow,
  kLate,
  kStopped,
  kReplica,
  kJoining,
  kCount,
};

// All that the rest of the program knows of a cause.
struct MissCauseRow {
  enum class Culprit : std::uint8_t { kSignal, kChannel };
  // What such a miss means while its actor has not yet had a good release.
  enum class AtStart : std::uint8_t {
    kIncident,
    kOrdinary,  // services start in any order, so the seconds around it are not saved
    kExcused,   // nor does it count for `on_miss: stop`
  };

  MissCause cause;
  std::string_view name;               // in JSON, metrics and recordings
  std::string_view label;              // on the dashboard
  std::string_view reason;             // may have {fault}
  std::string_view reason_of_culprit;  // if the miss names one; may have {culprit} and {access}
  AtStart at_start = AtStart::kIncident;
  Culprit culprit = Culprit::kSignal;
};

// The commonest come first, since the dashboard has distinct colours for eight.
inline constexpr auto kMissCauses = [] {
  using enum MissCause;
  using enum MissCauseRow::AtStart;
  return std::to_array<MissCauseRow>({
      {kChain, "chain", "signal late or lost", "the step before it was missed",
       "signal '{culprit}' had not come in time", kOrdinary},
      {kOverrun, "overrun", "body unfinished", "its body had not finished in time"},
      {kStall, "stall", "node held up", "the node was held up and got to it too late"},
      {kStale, "stale", "stale signal", "a signal was stale", "signal '{culprit}' was stale", kOrdinary},
      {kSync, "sync", "no sync master", "no sync master had announced the instance", "", kExcused},
      {kStopped, "stopped", "actor stopped", "it was stopped"},
      {kClock, "clock", "clock", "the clock had stepped or was not in sync", "", kExcused},
      {kDevice, "device", "device failed", "a device failed", "{culprit} could not be {access}", kIncident,
       MissCauseRow::Culprit::kChannel},
      {kNotFinite, "not_finite", "not finite", "{fault}"},
      {kFault, "fault", "code fault", "{fault}"},
      {kOverflow, "overflow", "queue full", "its queue was full", "the queue of signal '{culprit}' was full"},
      {kLate, "late", "chosen instant passed", "the instant that `at` chose had passed",
       "the instant chosen for signal '{culprit}' had passed"},
      {kReplica, "replica", "waiting for a replica",
       "it had fallen behind, and was waiting for the state of another replica", "", kExcused},
      {kJoining, "joining", "joining", "it was waiting for its first value of a signal",
       "it was waiting for its first value of signal '{culprit}'", kExcused},
  });
}();

constexpr const MissCauseRow& RowOf(MissCause cause) {
  return *std::ranges::find(kMissCauses, cause, &MissCauseRow::cause);
}
constexpr std::string_view MissCauseName(MissCause cause) { return RowOf(cause).name; }
constexpr bool BlamesAChannel(MissCause cause) {
  return RowOf(cause).culprit == MissCauseRow::Culprit::kChannel;
}

// By the causes' numbers. A cause without a row does not compile here.
inline constexpr auto kMissCauseNames = [] {
  std::array<std::string_view, static_cast<std::size_t>(MissCause::kCount)> names;
  for (std::size_t cause = 0; cause < names.size(); ++cause)
    names[cause] = MissCauseName(static_cast<MissCause>(cause));
  return names;
}();
static_assert(kMissCauses.size() == kMissCauseNames.size());

}  // namespace takt
