#pragma once

#include <span>
#include <vector>

#include "core/kernel/arena.h"
#include "core/kernel/job.h"
#include "core/plan/plan.h"

namespace takt {

// What a job holds of one signal, besides the variables.
struct LatchedSignal {
  Instant birth;
  Instant updated;
  Instant rank;  // orders the signal's values alike on every node
  std::uint32_t ran_on = 0;
  bool present = false;
  bool stale = false;
  bool fresh = false;
};

// A task's flat state: its jobs, and their input and output latches.
class Task {
 public:
  struct State {
    std::int64_t next_instance = 0;
    std::int64_t last_good = -1;  // instance
    std::int64_t misses_in_a_row = 0;
    Instant last_ran = kNever;
    Instant trigger_birth = kNever;    // of the oldest trigger that has not released it yet
    Instant in_mode_since = kLongAgo;  // a switch that this node has seen
    std::int64_t last_tried = -1;      // the instance of its last good trial
    Index tried_through = 0;           // how many tasks that trial had come through
    bool in_mode = false;
    bool missed_since_ran = false;
    bool outputs_safe = false;  // as was last reported
  };
  struct HeldWrite {
    Value value;
    bool due = false;
    bool ran_on = false;  // see MarksOf
  };
  // Of the outputs that a block feeds. It resumes if all have lapsed, and no output waits for it if some
  // have.
  enum class Lapse : std::uint8_t { kNone, kSome, kAll };

  Task(Arena& arena, const Plan& whole, Index task);

  Job* FreeJob();
  // The one to give up for a newer one. A body under way is spared, or none might ever end.
  Job& OldestJob();
  Instant NextExpiry() const;
  Job* OldestExpired(Instant now);
  void ForgetThePast();
  void Name(StateNamer& name, Index miss_limit);
  // From a task that latches and writes the same things.
  void CopyJobs(const Task& from);

  LatchedSignal& Latched(const Job& job, std::size_t input) {
    return latched_[Number(job) * plan.signal_inputs.size() + input];
  }
  std::span<Value> SignalValues(const Job& job, std::size_t input) {
    return inputs_.subspan(Number(job) * width_ + first_value_[input],
                           plan.signal_inputs[input].variable_slots.size());
  }
  std::span<Value> Readings(const Job& job) {
    return inputs_.subspan(Number(job) * width_, plan.channel_inputs.size());
  }
  std::span<HeldWrite> Writes(const Job& job) {
    return writes_.subspan(Number(job) * plan.channel_outputs.size(), plan.channel_outputs.size());
  }
  // For each channel input, whether the read failed. Empty unless the task tests one.
  std::span<bool> Unread(const Job& job) { return unread_.subspan(Number(job) * tested_, tested_); }
  // Likewise, when the reading was taken. Empty unless the task asks that of one.
  std::span<Instant> Taken(const Job& job) { return taken_.subspan(Number(job) * timed_, timed_); }
  // For each of its Resumptions.
  std::span<Lapse> Lapses(const Job& job) {
    return lapses_.subspan(Number(job) * plan.resumptions.size(), plan.resumptions.size());
  }
  Index Number(const Job& job) const { return static_cast<Index>(&job - jobs.data()); }

  const TaskPlan& plan;
  Index index;                // in the Plan
  Index previous = kNoIndex;  // the step before it in its sequence
  bool last_step = true;
  // Whether a job lasts until the deadline. Other jobs end with their bodies.
  bool holds;
  State& state;
  std::span<Job> jobs;
  std::span<std::int64_t> seen_changes;  // of each signal input, at the last release
  std::span<std::uint32_t> kept_marks;   // see KeepMarks

 private:
  std::vector<std::size_t> first_value_;
  std::size_t width_;
  std::size_t tested_;
  std::size_t timed_;
  std::span<LatchedSignal> latched_;
  std::span<Value> inputs_;
  std::span<HeldWrite> writes_;
  std::span<bool> unread_;
  std::span<Instant> taken_;
  std::span<Lapse> lapses_;
};

}  // namespace takt
