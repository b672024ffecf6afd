#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/kernel/modes.h"

namespace takt {

// An output is safe unless a live holder vouches for it. This class alone decides that, and alone writes to
// devices. A good write takes the lease of a channel or renews it, and all else can only end it.
class Leases {
 public:
  using Reason = event::Written::Reason;

  Leases(Arena& arena, KernelState& state, const Modes& modes);

  // Whether the job has anything for a device. Takes from it what may not be written.
  bool Screen(Task& task, const Job& job);
  // Writes that, or returns the channel that keeps it back.
  Index Deliver(Task& task, const Job& job);
  // After the flush. Takes the leases, and returns a channel whose write failed, or kNoIndex.
  Index Confirm(Task& task, const Job& job);
  // The channel whose timed write comes first, when that of `channel` is due.
  Index NextScheduled(Index channel) const;
  // Deliver and Confirm for a write that `at` has timed.
  Index DeliverScheduled(Task& task, Index channel, Instant at, Value value);
  // For an actor that has no regular release to bring back what its start-up wrote.
  void RestoreIdle(const Actor& actor);

  // Returns the task that has missed by it, if any.
  Task* Answered(const stimulus::Receipt& receipt);

  void Completed(Task& task, const Job& job);
  // `job` is null if the miss had none. Returns whether Announce is due.
  bool Missed(Task& task, const Job* job, const event::Missed& missed);
  void Announce(Task& task);
  // Nothing will release it, so no miss would end its leases.
  void Abandoned(Task& task);
  void Stopped(const Actor& actor);
  // For an actor whose mode has ended.
  void HandOver(const Actor& actor);

  // These are for all of the node's outputs. A shutdown spares those that `spared` marks, by local numbers.
  void Start(bool rejoins);
  void ClockFailed();
  void ShutDown(const std::vector<bool>& spared);
  void Finish();
  // For the versions before and after `takt apply`.
  void Retire(const Succession& succession);
  void Succeed(const Leases& before, const Succession& succession);

  // For the timers of Phase::kLeaseEnd and Phase::kRetry.
  void Expire(Index channel) { Vacate(channel, kNoIndex, Why::kOnPurpose, Reason::kSafe); }
  void Retry(Index channel);

  bool Held(Index channel) const { return Of(channel).holder != kNoIndex; }
  // It is safe because a lease has ended, and not because the system has only just begun.
  bool Lapsed(Index channel) const { return Of(channel).lapsed; }

  // The variables of its Note.
  std::array<Value, 3> Sample(Index channel) const;

  void Name(StateNamer& name);

 private:
  enum class Why : std::uint8_t { kOnPurpose, kFault };
  struct Lease {
    Index holder = kNoIndex;  // an actor
    bool on = false;          // it is held at a value other than the safe one
    bool lapsed = false;
    bool lost = false;              // by a fault, and has not been written since
    bool in_doubt = false;          // a missed release may have had a write for it
    bool refused = false;           // the device did not take the last result
    bool unproven = false;          // the first result of this lease is still under way
    bool doubted = false;           // a receipt refused a result, and none has been delivered since
    Instant safe_until = kLongAgo;  // see ChannelPlan::dwell
    std::uint8_t withheld = 0;      // results since it lapsed, up to a limit
  };
  // What a start-up step left in a channel that no regular release writes.
  struct Standing {
    Value value;
    bool set = false;
    bool due = false;
  };

  Lease& Of(Index channel) const { return leases_[state_.local.channels.local(channel)]; }
  std::span<Standing> StandingOf(const Actor& actor) const {
    return standing_[static_cast<std::size_t>(&actor - state_.actors.data())];
  }
  void CountWithheld(Task& task, const Output& output);
  bool AwaitsAnAnswer(Task& task, const Job& job) const;
  bool AwaitsAnAnswer(const Actor& actor) const;
  bool AwaitsItsAnswer(Index channel) const { return Of(channel).doubted && Of(channel).on; }
  Task& WriterOf(Index channel) const;
  bool WaitsForItsWriter(Index channel) const;
  bool MarkStanding(const Actor& actor, const Task* reviving);
  Index BrokenChannel(const Actor& actor) const;
  void WriteDue(Task& task, const Job& job, Index device, bool others);
  void WriteStanding(const Actor& actor, Index task, Index device, bool others);
  Index ConfirmStanding(const Task& task);
  bool Take(const Task& task, Index channel, Value value);
  bool MissOneOffs(Task& task, const Job* job);
  void AnnounceRestored(Task& task);

  void End(Index channel, Index task, Why why, Reason reason = Reason::kSafe);
  // End, but for the pending writes, which at a handover are the heir's.
  void Vacate(Index channel, Index task, Why why, Reason reason);
  void LapseUntaken(const Actor& actor);
  void EndAll(const Actor& actor, Why why);
  void EndEvery(Why why, Reason reason);
  Instant FirstDeadlineOfHeir(Index channel) const;
  bool KeepOutput(Index channel, const Leases& before, const Succession& succession);

  KernelState& state_;
  const Modes& modes_;
  std::span<Lease> leases_;
  std::vector<std::span<Standing>> standing_;      // for each actor
  std::vector<std::vector<const Task*>> writers_;  // for each channel
};

}  // namespace takt
