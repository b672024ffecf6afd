#pragma once

#include <utility>
#include <vector>

#include "core/kernel/actor.h"
#include "core/kernel/agenda.h"
#include "core/kernel/device_latch.h"
#include "core/kernel/host.h"
#include "core/kernel/instance_tally.h"
#include "core/kernel/local_plan.h"
#include "core/kernel/replica.h"
#include "core/kernel/signal_slot.h"
#include "core/kernel/stimulus.h"
#include "core/kernel/sync_watch.h"
#include "core/kernel/task.h"
#include "core/kernel/visited_time.h"

namespace takt {

// The interface automata of one node's actors. The five kinds differ only in what releases a job and in
// whether it has a deadline, so one set of transitions serves them all:
//
//   release -> waiting -> ready -> running -> done -> (deadline) completed
//                 \__________\________\-----> failed -> (deadline) missed
class Automata {
 public:
  Automata(Arena& arena, const LocalPlan& local_plan, Host& host);

  void Tell(Instant now, const Stimulus& stimulus);
  void RunBody(Index task);
  Instant NextTick() const { return node_.finished ? kNever : std::min(agenda_.next(), node_.pause); }
  Instant NextDeviceInstant() const;
  Instant DispatchedStart(Index task) {
    return TaskAt(task).jobs[ActorOf(TaskAt(task)).state.running_job].start;
  }
  bool Reads(Index signal) const { return local_.signals.Has(signal); }
  bool Finished() const { return node_.finished; }
  std::span<const Value> Memory(Index actor) const { return actors_[local_.actors.local(actor)].memory(); }
  bool Paused() const { return agenda_.Passed(node_.pause); }
  void ForgetThePast();                                          // automata_forgetting.cc
  void Succeed(Automata& before, const Succession& succession);  // automata_succession.cc

 private:
  using Reason = event::Written::Reason;
  using NoticeKind = event::Notice::Kind;

  static constexpr Duration kFarthestSchedule = std::chrono::hours(24 * 365);

  struct NodeState {
    VisitedTime visited;
    Instant end = kNever;
    Instant pause = kNever;
    std::int64_t outstanding = 0;  // jobs
    Index sequences_left = 0;      // shutdown sequences under way
    bool clock_trusted = true;
    bool shutting_down = false;
    bool finished = false;
  };
  struct Reader {
    Index task;  // on this node
    Index input;
  };
  struct Transaction {
    SyncWatch sync;
    InstanceTally tally;
    std::vector<Index> members;  // on this node
  };

  // automata.cc: stimuli and timers.
  void AddTransactions(Arena& arena);

  void On(const stimulus::Start& start);
  void On(const stimulus::Tick& tick);
  void On(const stimulus::Sync& sync);
  void On(const stimulus::DeviceRaised& raised);
  void On(const stimulus::SetParameter& set);
  void RunThrough(Instant last);
  void CatchUpTo(Instant happened);
  void Fire(const Agenda::Due& due);
  void Notify(NoticeKind kind, Index subject, Value amount = {});

  // automata_signals.cc: values on their way from producers to readers.
  void On(const stimulus::Signal& signal);
  void Offer(Index local, const SignalSlot::Version& version, std::span<const Value> values);
  void TakeWaiting(Index local);
  void TakeEffect(Index local, const SignalSlot::Version& version, std::span<const Value> values);
  void MissReaders(Index local, MissCause cause);
  void WatchTriggers(Task& task);
  void MissSilentTriggers(Task& task);

  // automata_inputs.cc: from a release to the start of its body.
  void Trigger(Task& task, Instant birth);
  void ReleaseIfTriggered(Task& task);
  void ReleaseDue(Task& task);
  void ReleaseOnGrid(Task& task);
  void StartOnArrival(Index local, SyncWatch::Instance instance);
  bool ModeAllows(const Task& task);
  bool ModeIsCurrent(const ModeGate& gate);
  bool IsActive(const Task& task);
  bool EnterRelease(Task& task, std::int64_t instance);
  void Latch(Task& task, std::int64_t instance, std::optional<MissCause> refusal, Instant birth);
  void LatchInputs(Task& task, Job& job);
  void LatchChained(Task& task, Job& job, std::size_t input, const SignalStamp& stamp,
                    std::span<const Value> values);
  void MakeReady(Task& task, Job& job);
  void DispatchNext(Actor& actor);

  // automata_outputs.cc: from the end of a body to the output latch.
  void On(const stimulus::BodyEnded& ended);
  bool CanEmit(Task& task, Job& job, const Actor& actor);
  void Emit(Task& task, Job& job, Actor& actor);
  void Expire(Task& task);
  void WriteResult(Task& task, Job& job);
  void WriteScheduled(Index channel);
  void SettleWrites();
  void NoteUnfinished(Task& task, Job& job);
  void FailUnfinished(Task& task, Job& job);
  void Fail(Task& task, Job& job, MissCause cause, Index culprit = kNoIndex);
  void Conclude(Task& task, Job& job, bool missed);
  void Retire(Task& task, Job& job);
  void CountMiss(Task& task, const event::Missed& missed, bool ends_instance);
  void CountMissNow(Task& task, MissCause cause, Index culprit);
  void Tally(const Task& task, const event::InstanceEnded& outcome);

  // automata_lifecycle.cc: starting, stopping, modes and the clock.
  void On(const stimulus::ClockStepped& step);
  void On(const stimulus::ClockTrust& trust);
  void On(const stimulus::SetRunning& set);
  void On(const stimulus::EndAt& end);
  void On(const stimulus::Shutdown& shutdown);
  void Activate(Actor& actor);
  void JoinGrid(Actor& actor);
  void Stop(Actor& actor);
  void DropJobs(Actor& actor, std::optional<MissCause> cause);
  void Interrupt();
  void MakeSafe(const Task& task, Reason reason);
  void ModeTookEffect(Index signal);
  void StepEnded(const Task& task, bool missed);
  void EndDue();
  void EndIfDrained();
  void BeginShutdown();
  void Finish();

  // automata_replicas.cc
  Replica* ReplicaOf(const Actor& actor);
  void HearReplica(const stimulus::Signal& signal);
  void JoinReplicas(Actor& actor);
  bool ReplicaMayRun(Replica& replica, Job* ready);
  void ReportTunedParameters(Index index, const Actor& actor);
  void ReplicaMissed(const Task& task, Instant start, bool for_peer);
  void CompareCopies(Index local, const SignalSlot::Version& version, std::span<const Value> values);

  // automata_succession.cc: from one version of the system file to the next.
  void On(const stimulus::PauseAt& pause);
  void Leave(const Succession& succession);
  void SucceedSignals(const Automata& before, const Succession& succession);
  void SucceedTransactions(const Automata& before, const Succession& succession);
  void SucceedActor(Actor& actor, Automata& before, const Succession& succession);
  void SucceedJobs(Task& task, const Task& was, const Succession& succession);
  void SucceedOutputs(const Automata& before, const Succession& succession);

  Task& TaskAt(Index task) { return tasks_[local_.tasks.local(task)]; }
  Actor& ActorOf(const Task& task) { return actors_[local_.actors.local(task.plan.actor)]; }
  SignalSlot& SlotOf(Index signal) { return signals_[local_.signals.local(signal)]; }
  Transaction& TransactionOf(const Task& task) {
    return transactions_[local_.transactions.local(task.plan.transaction)];
  }
  void SetTimer(Phase phase, const Task& task, Instant due) {
    agenda_.Set(phase, local_.tasks.local(task.index), due);
  }

  const LocalPlan& local_;
  const Plan& plan_;
  Host& host_;
  Agenda agenda_;
  NodeState& node_;
  DeviceLatch devices_;
  std::vector<Actor> actors_;
  std::vector<Task> tasks_;
  std::vector<Replica> replicas_;
  std::vector<Index> replica_of_;  // for each actor
  std::vector<SignalSlot> signals_;
  std::vector<Transaction> transactions_;
  std::vector<std::vector<Reader>> signal_readers_;
  std::vector<std::vector<Index>> channel_triggers_;  // the tasks that each channel's events release
  std::vector<bool> produces_;                        // for each signal
  std::vector<bool> is_mode_;                         // for each signal
  std::vector<bool> in_use_;                          // scratch: the channels that some task is to drive
  std::vector<std::pair<Task*, Job*>> unsettled_;     // written at this instant, and not yet flushed
};

}  // namespace takt
