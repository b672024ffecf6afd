#pragma once

#include <span>
#include <variant>

#include "core/kernel/messages.h"

namespace takt {

// All that a kernel is ever told, besides the answers of Host::Read, Write and Flush. The same stimuli and
// answers give the same behaviour, bit for bit.
namespace stimulus {

// Comes first, once. Writes the safe values.
struct Start {
  bool clock_trusted = true;
  // Nothing has run before, although the origin is past: no output has lapsed, and no mode is to be recalled.
  bool afresh = false;
};

// Does all that is due up to and including `now`.
struct Tick {};

// A signal from the bus, whose shape and values the decoder has checked. One that the node does not read
// is ignored.
struct Signal {
  Index signal = 0;
  SignalStamp stamp;
  Instant sent;
  Instant arrived;  // at most `now`; earlier if it waited in the socket
  std::span<const Value> values;
};

struct Sync {
  Announcement announcement;
  Instant sent;
  Instant arrived;
};

// Kernel::RunBody has returned.
struct BodyEnded {
  Index task = 0;
  Instant began;
  Instant ended;  // at most `now`
};

struct DeviceRaised {
  Index channel = 0;  // in the Plan
  Instant at;         // at most `now`
  Value value;
};

// What became of a write that was under way.
struct Receipt {
  Index channel = 0;  // in the Plan
  Instant at;         // at most `now`
  Instant written;
  Value value;
  bool refused = false;
};

// The clock was set: `now` is the new time.
struct ClockStepped {
  Duration by{};
};

// While the clock is not trusted every release is missed and outputs are safe.
struct ClockTrust {
  bool trusted = true;
};

// Takes effect before the actor's next body. Those told without a stimulus of another kind between them
// take effect together.
struct SetParameter {
  Index actor = 0;
  Index parameter = 0;
  Value value;
  Instant from = kLongAgo;  // no earlier release uses it, so that replicas change together
};

// A stopped actor is not released and its outputs are safe. It starts again from its initial state, with
// the parameters that were set.
struct SetRunning {
  Index actor = 0;
  bool running = true;
};

// Releases nothing from `at` on, lets what is outstanding end, and then shuts down.
struct EndAt {
  Instant at;
};

// Drops what is outstanding, runs the shutdown sequences and writes the safe values: see Kernel::Finished.
struct Shutdown {};

// Stops between the outputs and the inputs of `at`, for a successor: see Kernel::Paused. kNever calls it off.
struct PauseAt {
  Instant at;
};

}  // namespace stimulus

using Stimulus = std::variant<stimulus::Start, stimulus::Tick, stimulus::Signal, stimulus::Sync,
                              stimulus::BodyEnded, stimulus::DeviceRaised, stimulus::ClockStepped,
                              stimulus::ClockTrust, stimulus::SetParameter, stimulus::SetRunning,
                              stimulus::EndAt, stimulus::Shutdown, stimulus::PauseAt, stimulus::Receipt>;

}  // namespace takt
