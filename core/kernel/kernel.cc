#include "core/kernel/kernel.h"

#include <algorithm>

#include "core/kernel/rules.h"

namespace takt {
namespace {

std::size_t ArenaSize(const LocalPlan& local_plan) {
  AbsentHost host;
  Arena measuring;
  const Rules rules(measuring, local_plan, host);
  return measuring.size();
}

}  // namespace

class Kernel::Impl {
 public:
  Impl(const Plan& plan, Index node, Host& host, Journal* listener)
      : journal(listener),
        journaling(host, journal),
        local_plan(plan, node),
        arena(ArenaSize(local_plan)),
        rules(arena, local_plan, journal == nullptr ? host : journaling) {}

  Journal* journal;
  JournalingHost journaling;
  LocalPlan local_plan;
  Arena arena;
  Rules rules;
};

Kernel::Kernel(const Plan& plan, Index node, Host& host, Journal* journal)
    : impl_(std::make_unique<Impl>(plan, node, host, journal)) {}
Kernel::~Kernel() = default;

// NOLINTNEXTLINE(bugprone-exception-escape): std::visit throws only for a variant without a value.
void Kernel::Tell(Instant now, const Stimulus& stimulus) noexcept {
  if (impl_->journal != nullptr) impl_->journal->Told(now, stimulus);
  impl_->rules.Tell(now, stimulus);
  if (impl_->journal != nullptr) impl_->journal->Done(NextTick(), State());
}

void Kernel::RunBody(Index task) noexcept {
  Task& running = state().TaskAt(task);
  Actor& actor = state().ActorOf(running);
  if (actor.state.running_task == task) actor.RunBody(running, running.jobs[actor.state.running_job]);
}

Instant Kernel::NextTick() const noexcept {
  return Finished() ? kNever : std::min(state().agenda.next(), state().node.pause);
}

Instant Kernel::NextDeviceInstant() const noexcept {
  Instant next = state().devices.NextScheduled();
  for (Index local = 0; local < state().tasks.size(); ++local) {
    const Task& task = state().tasks[local];
    if (task.plan.channel_inputs.empty() && task.plan.channel_outputs.empty()) break;
    if (!task.plan.channel_inputs.empty()) next = std::min(next, state().agenda.due(Phase::kRelease, local));
    for (const Job& job : task.jobs) {
      if (job.stage == Stage::kDone && !task.plan.channel_outputs.empty()) next = std::min(next, job.expiry);
    }
  }
  return Finished() ? kNever : next;
}

Instant Kernel::DispatchedStart(Index task) const noexcept {
  const Task& dispatched = state().TaskAt(task);
  return dispatched.jobs[state().ActorOf(dispatched).state.running_job].start;
}

bool Kernel::Reads(Index signal) const noexcept { return impl_->local_plan.signals.Has(signal); }
bool Kernel::Finished() const noexcept { return state().node.finished; }
bool Kernel::Paused() const noexcept { return impl_->rules.takeover().paused(); }

// A journal holds stimuli, so the one ends before this and the other begins after it, with a snapshot.
void Kernel::Succeed(Kernel& paused, const Succession& succession) noexcept {
  paused.impl_->journaling.set_muted(true);
  impl_->journaling.set_muted(true);
  impl_->rules.takeover().Succeed(paused.impl_->rules.takeover(), succession);
  impl_->journaling.set_muted(false);
}

KernelState& Kernel::state() const noexcept { return impl_->rules.state(); }
std::span<std::byte> Kernel::State() noexcept { return impl_->arena.bytes(); }

std::size_t Kernel::StateSize(const Plan& plan, Index node) { return ArenaSize(LocalPlan(plan, node)); }

NamedState Kernel::NameState(const Plan& plan, Index node, std::span<const std::byte> state) {
  AbsentHost host;
  Kernel kernel(plan, node, host);
  std::ranges::copy(state, kernel.State().begin());
  NamedState named;
  StateNamer namer = StateNamer::SavingTo(named);
  kernel.impl_->rules.Name(namer);
  return named;
}

void Kernel::Restore(const NamedState& named) {
  StateNamer namer = StateNamer::RestoringFrom(named);
  impl_->rules.Name(namer);
  namer.RequireAllTaken();
}

std::span<const Value> Kernel::Memory(Index actor) const noexcept { return state().ActorAt(actor).memory(); }

void Kernel::ForgetThePast() noexcept {
  state().ForgetThePast();
  impl_->arena.ClearAllPadding();
}

}  // namespace takt
