#pragma once

#include <algorithm>
#include <array>

#include "core/kernel/arena.h"
#include "core/kernel/named_state.h"
#include "core/kernel/timer_queue.h"

namespace takt {

// What can be due, in the order that holds within one instant: all outputs come before all inputs.
enum class Phase : std::uint8_t {
  kDeadline,        // for each task
  kScheduledWrite,  // for each channel
  kLeaseEnd,        // for each channel: no new holder has written it in time
  kRetry,           // for each channel: a write has failed
  kEffect,          // for each signal
  kSilence,         // for each task: its triggers have gone stale
  kModeLost,        // for each set of modes: its signal has gone stale
  kOutputNote,      // for each channel
  kPatience,        // for each replica: it has waited long enough for its peers
  kArrivalStart,    // for each transaction with `release: arrival`
  kRelease,         // for each task
  kEnd,             // one
};
inline constexpr std::size_t kPhases = 12;

// A kernel's idea of the time, and its timers.
class Agenda {
 public:
  struct Due {
    Instant at;
    Phase phase;
    Index subject;
  };
  struct Times {
    Instant logical = kLongAgo;  // the instant being worked on
    Instant told = kLongAgo;     // the latest `now`: after a stall it is ahead of `logical`
    Instant done = kLongAgo;     // everything up to and including this has had its turn
  };

  Agenda(Arena& arena, const std::array<std::size_t, kPhases>& subjects)
      : first_(FirstTimers(subjects)), timers_(arena, first_.back()), times_(arena.One<Times>()) {}

  void Set(Phase phase, Index subject, Instant due) { timers_.Set(Timer(phase, subject), due); }
  Instant due(Phase phase, Index subject) const { return timers_.due(Timer(phase, subject)); }
  Instant next() const { return timers_.first().due; }

  Due First() const {
    const auto timer = static_cast<Index>(timers_.first().timer);
    std::size_t phase = 0;
    while (phase + 1 < kPhases && timer >= first_[phase + 1]) ++phase;
    return {next(), static_cast<Phase>(phase), timer - first_[phase]};
  }

  void NameTimer(StateNamer& name, std::string_view field, Phase phase, Index subject) {
    Instant at = due(phase, subject);
    name(field, at);
    Set(phase, subject, at);
  }
  void SortTimers() { timers_.Sort(); }

  Times& times() { return times_; }
  Instant now() const { return times_.logical; }
  // How far real time is ahead of the instant being worked on.
  Duration lag() const { return times_.told - times_.logical; }
  // Whether it is too late for anything to take effect at `instant`.
  bool Passed(Instant instant) const { return instant <= times_.done; }

 private:
  static std::array<Index, kPhases + 1> FirstTimers(const std::array<std::size_t, kPhases>& subjects) {
    std::array<Index, kPhases + 1> first{};
    for (std::size_t i = 0; i < kPhases; ++i) first[i + 1] = first[i] + static_cast<Index>(subjects[i]);
    return first;
  }
  Index Timer(Phase phase, Index subject) const { return first_[static_cast<std::size_t>(phase)] + subject; }

  std::array<Index, kPhases + 1> first_;
  TimerQueue timers_;
  Times& times_;
};

}  // namespace takt
