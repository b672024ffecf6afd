#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <variant>

#include "core/fault.h"
#include "core/kernel/messages.h"

namespace takt {

enum class MissCause : std::uint8_t {
  kOverrun,    // the body was unfinished at the deadline
  kChain,      // an earlier member's signal had not come
  kStale,      // it read a stale signal
  kNotFinite,  // a value was infinite or not a number
  kFault,      // its code failed: see Fault
  kDevice,     // a device read or write failed
  kSync,       // the sync master had not announced it
  kClock,      // the clock stepped, or is not to be trusted
  kStall,      // the node got to it too late
  kOverflow,   // a bounded queue was full
  kLate,       // the instant that `at` chose had passed
  kStopped,    // of an instance only: a terminal member is stopped or still starting up
  kReplica,    // it had fallen behind, and another replica's state had not come
  kJoining,    // after a start or a new version of the file, a signal that it reads had not come yet
};
inline constexpr std::array<std::string_view, 14> kMissCauseNames{
    "overrun", "chain", "stale",    "not_finite", "fault",   "device",  "sync",
    "clock",   "stall", "overflow", "late",       "stopped", "replica", "joining"};
constexpr std::string_view MissCauseName(MissCause cause) {
  return kMissCauseNames[static_cast<std::size_t>(cause)];
}

// What the kernel reports. Indices are into the Plan. No event is needed for control, so any may be dropped.
namespace event {

struct Sampled {
  Index channel;
  Instant at;
  Instant actual;  // by the clock
  Value value;
};

struct Written {
  enum class Reason : std::uint8_t {
    kResult,     // at its instant
    kImmediate,  // when the body ended; `intended` is the instance's start
    kSafe,       // after misses, a stop, a clock step or a change of mode
    kLifecycle,  // the safe value at start and exit
  };
  Index channel;
  Reason reason;
  Index task;  // or kNoIndex
  Instant at;  // the instant that the device was given
  Instant intended;
  Instant actual;  // by the clock
  Value value;
};

// A value took effect on this node. On its producer's node, Published follows for each variable.
struct TookEffect {
  Index signal;
  bool own;
  Instant at;
  SignalStamp stamp;
};

struct Published {
  Index signal;
  Index variable;
  Instant at;
  Value value;
};

// A new value came over the bus.
struct Arrived {
  Index signal;
  bool late;  // after its instant
  std::int64_t instance;
  Instant released;
  Instant sent;
  Instant arrived;
};

// Each release ends as Completed or as Missed.
struct Completed {
  Index task;
  std::int64_t instance;
  Instant start;    // logical: the release instant, or the start of the transaction's instance
  Instant latched;  // when the inputs were really latched
  Instant ready;    // when the last chained signal had come; else `latched`
  Instant began;
  Instant ended;
};

struct Missed {
  Index task;
  MissCause cause;
  Index culprit;  // the signal for kChain, kStale, kJoining and kLate; the channel for kDevice; else kNoIndex
  Fault fault;    // for kNotFinite and kFault
  std::int64_t instance;
  Instant start;
  std::int64_t count;  // consecutive instances from this one on; above 1 only after a long stall
};

// All terminal members of a transaction that this node hosts are through with an instance.
struct InstanceEnded {
  Index transaction;
  bool missed;
  MissCause cause;
  std::int64_t instance;
  Instant start;
  Instant ended;  // when the last of their results was ready, unless missed
  std::int64_t count;
};

struct Notice {
  enum class Kind : std::uint8_t {
    kClockStepped,      // amount: how far
    kSyncHeard,         // subject: transaction; its instances are announced (again)
    kSyncHoldover,      // subject: transaction; running without announcements
    kSyncLost,          // subject: transaction; its instances are missed
    kActorStopped,      // subject: actor
    kActorStarted,      // subject: actor
    kOutputsSafe,       // subject: actor; its miss_limit was reached
    kOutputsRestored,   // subject: actor
    kParameterChanged,  // subject: actor; detail: parameter; amount: the new value
    kFromTheFuture,     // subject: signal; dropped; amount: how far ahead it was sent
    kSignalQueueFull,   // subject: signal; a value was dropped
    kReplicasDisagree,  // subject: signal; amount: the instance, of which two copies differ
    kStateTaken,        // subject: actor; detail: the replica whose state it took
  };
  Kind kind;
  Index subject;
  Index detail;
  Instant at;
  Value amount;
};

}  // namespace event

using Event =
    std::variant<event::Sampled, event::Written, event::TookEffect, event::Published, event::Arrived,
                 event::Completed, event::Missed, event::InstanceEnded, event::Notice>;

}  // namespace takt
