#pragma once

#include <cstdint>
#include <exception>
#include <optional>

#include "core/fault.h"
#include "core/kernel/miss_cause.h"
#include "core/kernel/named_state.h"

namespace takt {

//   free -> waiting -> ready -> running -> done -> free
//               \_________\_________________\-> failed -> free
//                                  \-> abandoned -> free
// Snapshots hold these numbers.
enum class Stage : std::uint8_t {
  kFree,
  kWaiting,  // for the signals of earlier members
  kReady,    // for the actor's previous body to end
  kRunning,
  kDone,       // for the deadline, with its result
  kFailed,     // for the deadline, without one
  kAbandoned,  // already counted as missed, but its body has not ended
};

enum class JobEvent : std::uint8_t {
  kReleased,
  kInputsComplete,
  kDispatched,
  kBodyEnded,
  kPeerComputed,  // another replica's result serves
  kFailed,
  kRetired,    // it is counted, as good or as missed, or dropped
  kTakenOver,  // by the kernel of another version, in which a body under way begins again
};

// Nothing if that cannot happen to a job at that stage.
constexpr std::optional<Stage> NextStage(Stage stage, JobEvent event) {
  using enum Stage;
  const auto if_at = [stage](Stage from, Stage to) {
    return stage == from ? std::optional(to) : std::nullopt;
  };
  const bool may_fail = stage == kWaiting || stage == kReady || stage == kDone;
  switch (event) {
    case JobEvent::kReleased:
      return if_at(kFree, kWaiting);
    case JobEvent::kInputsComplete:
      return if_at(kWaiting, kReady);
    case JobEvent::kDispatched:
      return if_at(kReady, kRunning);
    case JobEvent::kBodyEnded:
      return stage == kAbandoned ? kFree : if_at(kRunning, kDone);
    case JobEvent::kPeerComputed:
      return if_at(kReady, kDone);
    case JobEvent::kFailed:
      return may_fail ? std::optional(kFailed) : std::nullopt;
    case JobEvent::kRetired:
      return may_fail || stage == kFailed ? kFree : if_at(kRunning, kAbandoned);
    case JobEvent::kTakenOver:
      return stage == kRunning ? kReady : if_at(kAbandoned, kFree).value_or(stage);
  }
  return std::nullopt;
}

// A stage that only NextStage can change.
class JobStage {
 public:
  // A kernel that has lost track of a job could write anything, so it does not go on.
  void Take(JobEvent event) noexcept {
    const std::optional<Stage> next = NextStage(stage_, event);
    if (!next) std::terminate();
    stage_ = *next;
  }
  bool operator==(Stage stage) const { return stage_ == stage; }
  void Name(StateNamer& name) { name("job.stage", stage_); }

 private:
  Stage stage_ = Stage::kFree;
};

// One release of a task, from its input latch to its output latch.
struct Job {
  bool outstanding() const { return stage != Stage::kFree && stage != Stage::kAbandoned; }

  JobStage stage;
  MissCause cause = MissCause::kOverrun;
  Index culprit = kNoIndex;
  Index awaited = 0;  // signals still to come
  // For stale inputs in a cycle: through how many tasks, at the least, trials have come to it.
  Index heard = kNoIndex;
  bool on_trial = false;  // its body runs only to show that it could
  bool muted = false;     // it writes to no device: its mode has ended, or its triggers are silent
  Fault fault;
  std::int64_t instance = 0;
  std::int64_t order = 0;  // among its actor's releases
  Instant start;
  Instant expiry = kNever;
  Instant birth;
  Instant now;  // what now() gives
  Duration dt{};
  Instant latched;  // this and the rest are real times, for reports
  Instant ready;
  Instant began;
  Instant ended;
};

}  // namespace takt
