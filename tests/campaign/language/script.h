#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "tests/campaign/language/system.h"

namespace takt::campaign::language {

inline constexpr double kForever = 1e9;

// A fault or a command, from one true instant to another.
struct Incident {
  enum class Kind : std::uint8_t {
    kLoss,      // subject: the sender, or kNone for all; amount: the share
    kDelay,     // subject: the same; amount: the longest delay, which is at most twice the shortest
    kCut,       // subject: node; amount: 1 if it cannot hear, 2 if it cannot be heard, 3 for both
    kCrash,     // subject: node, or kNone for the sync master
    kStall,     // subject: node
    kClock,     // subject: node; amount: the step, which is undone at the end
    kRead,      // subject: device
    kWrite,     // subject: device; amount: 1 if only Flush tells of it, or kAllButSafe
    kOverrun,   // subject: actor; amount: the time that its bodies take
    kShutdown,  // subject: node, which is restarted at the end
    kStop,      // subject: actor, which is started at the end
    kSet,       // subject: actor
    kApply,     // staged at the beginning, and in effect from the end
  };
  static constexpr double kAllButSafe = 2;
  static constexpr std::size_t kFaults = 10;  // the first kinds; the others are commands
  static constexpr std::array<std::string_view, 13> kNames{"loss",  "delay", "cut",   "crash",   "stall",
                                                           "clock", "read",  "write", "overrun", "shutdown",
                                                           "stop",  "set",   "apply"};

  bool IsFault() const { return static_cast<std::size_t>(kind) < kFaults; }
  bool Overlaps(double begin, double end) const { return from <= end && begin <= to; }

  Kind kind = Kind::kLoss;
  int subject = kNone;
  double amount = 0;
  double from = 0;
  double to = 0;
};

// All that befalls a system in one run.
struct Script {
  // Null if there is none. kNone stands for any subject.
  const Incident* Find(Incident::Kind kind, int subject, double from, double to) const;
  double ClockErrors() const;  // the sum of their sizes
  // By which the network, a stall or an overrun can hold up a value.
  double LongestHoldUp() const;
  std::string Text() const;

  std::vector<Incident> incidents;
  bool sealed = false;  // frames travel as bytes, so readers tell the processes of a node apart
  double end = 0;       // of the run; the nodes may shut down before it
};

// Without `faults` it has only commands, if anything.
Script DrawScript(Dice& dice, const System& system, bool faults);

}  // namespace takt::campaign::language
