#pragma once

#include <fmt/core.h>

#include <utility>

#include "tests/campaign/language/finding.h"
#include "tests/campaign/language/script.h"
#include "tests/campaign/language/trace.h"

namespace takt::campaign::language {

// A value that an output had, from its write until the next one.
struct Span {
  bool safe() const { return write.value.integer() == Stamp::kSafe; }
  Stamp stamp() const { return Stamp(write.value.integer()); }
  double Truly(double by_its_clock) const { return write.truly + by_its_clock - write.clock; }

  Trace::Write write;
  double until = 0;  // true time
  int device = 0;
  Port port = Port::kMain;
};

// One run as the oracle knows it: the design, the script and the trace. It has no Plan and no kernel.
class Evidence {
 public:
  // The arguments must outlive it.
  Evidence(const System& design, const Script& incidents, const Trace& seen);

  std::vector<Span> Spans(int device, Port port) const;
  // Those of all channels that carry a Stamp, except the safe ones.
  const std::vector<Span>& driven() const { return driven_; }
  const std::vector<Trace::Ending>& EndingsOf(int actor) const {
    return trace.endings[static_cast<std::size_t>(actor)];
  }
  // The other driver of a driver's output, or kNone.
  int HeirOf(int driver) const;

  // Whether no incident can be felt in that time.
  bool Quiet(double from, double to) const;
  // Whether the node is down or shutting down at some instant of that time.
  bool Interrupted(int node, double from, double to) const;
  // The first instant from `truly` on at which a node can act; `grace` follows each stall.
  double Awake(int node, double truly, double grace = 0) const;
  // Whether all that feeds the driver has run undisturbed for long enough, and goes on until `to`.
  bool Settled(int driver, double from, double to) const;

  // `modes` has a bit for each mode, or is 0 for all. After some faults, the oracle cannot tell if it
  // tripped.
  bool MayBeIn(unsigned modes, double from, double to) const;
  bool MayBeIn(unsigned modes, double at) const { return MayBeIn(modes, at, at); }
  bool SurelyIn(unsigned modes, double from, double to) const;

  // Reports the span if it lasts beyond `limit`, in true time, though its node and device could end it.
  void Limit(const Span& span, double limit, Finding finding, double grace = 0);

  template <typename... Args>
  void Report(Finding finding, fmt::format_string<Args...> format, Args&&... args) {
    if (!findings.contains(finding)) findings[finding] = fmt::format(format, std::forward<Args>(args)...);
  }

  const System& system;
  const Script& script;
  const Trace& trace;
  Findings findings;

 private:
  unsigned PossibleModes(int boundary) const;
  double TripInDoubtFrom() const;
  bool TripSurvives(const Incident& restart) const;
  bool MayBeStopped(int actor, double by) const;
  double FirstChance(const Span& span, double limit, double grace) const;

  double aftermath_;
  double trip_in_doubt_from_;
  std::vector<Span> driven_;
};

// Each adds to the findings.
void JudgeLeases(Evidence& evidence);
void JudgeModes(Evidence& evidence);
void JudgeRecovery(Evidence& evidence);
void JudgeValues(Evidence& evidence);
void JudgeWatchers(Evidence& evidence);

// By all of them.
Findings Judge(const System& system, const Script& script, const Trace& trace);

}  // namespace takt::campaign::language
