#pragma once

#include <cstdint>
#include <variant>

#include "core/fault.h"
#include "core/kernel/messages.h"
#include "core/kernel/miss_cause.h"

namespace takt {

// What the kernel reports. Indices are into the Plan. No event is needed for control, so any may be dropped.
// Each has its logical instant, `at`.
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
  enum class Fate : std::uint8_t {
    kTaken,
    kUnderWay,
    // These two tell again of an earlier write, with its `at` and its value.
    kDelivered,  // it was under way
    kRefused,    // it counted as taken, until the flush of that instant failed
  };
  Index channel;
  Reason reason;
  Index task;  // or kNoIndex
  Instant at;  // the instant that the device was given
  Instant intended;
  Instant actual;  // by the clock
  Value value;
  Fate fate = Fate::kTaken;

  bool first_word() const { return fate == Fate::kTaken || fate == Fate::kUnderWay; }
  bool arrived() const { return fate == Fate::kTaken || fate == Fate::kDelivered; }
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
  Instant at;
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
  Instant at;
};

struct Missed {
  Index task;
  MissCause cause;
  Index culprit;  // a signal or a channel, as its cause says, or kNoIndex
  Fault fault;    // for kNotFinite and kFault
  std::int64_t instance;
  Instant start;
  std::int64_t count;  // consecutive instances from this one on; above 1 only after a long stall
  Instant at;          // when it was counted, and any output went safe for it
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
  Instant at;
};

struct Notice {
  enum class Kind : std::uint8_t {
    kClockStepped,      // amount: how far
    kSyncHeard,         // subject: transaction; its instances are announced (again)
    kSyncHoldover,      // subject: transaction; running without announcements
    kSyncLost,          // subject: transaction; its instances are missed
    kActorStopped,      // subject: actor
    kActorStarted,      // subject: actor
    kOutputsSafe,       // subject: actor; a fault has ended its leases
    kOutputsRestored,   // subject: actor; amount: true if its mode has ended instead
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

inline Instant InstantOf(const Event& event) {
  return std::visit([](const auto& kind) { return kind.at; }, event);
}

}  // namespace takt
