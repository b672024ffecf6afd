#include "core/executive/causes.h"

#include <algorithm>
#include <utility>

namespace takt {
namespace {

bool TakesEffectOnArrival(const Plan& plan, Index signal) {
  return std::ranges::any_of(plan.signals[signal].producers,
                             [&](Index task) { return !plan.tasks[task].deadline; });
}

}  // namespace

bool Cause::Include(const Cause& other) {
  for (Index lead : other.leads_) {
    if (lead == 0) break;
    if (std::ranges::find(leads_, lead) != leads_.end()) continue;
    for (Index& own : leads_) {
      if (own < lead) std::swap(own, lead);
    }
    if (lead != 0) return false;
  }
  return true;
}

Causes::Causes(const Plan& plan, Index node) : plan_(plan), place_(plan.signals.size(), kNoIndex) {
  for (const Index task : TasksOf(plan, plan.nodes[node])) {
    for (const SignalInput& input : plan.tasks[task].signal_inputs) {
      // Of a replicated signal any copy may be the first.
      if (!input.chained || plan.signals[input.signal].replicated || place_[input.signal] != kNoIndex)
        continue;
      place_[input.signal] = static_cast<Index>(of_chained_.size());
      of_chained_.emplace_back();
    }
  }
}

void Causes::Arrived(Index signal) noexcept {
  if (signal >= place_.size() || place_[signal] == kNoIndex) return;
  if (datagram_ == Cause()) datagram_ = {Cause::Kind::kDatagram, signal};
  of_chained_[place_[signal]] = datagram_;
}

void Causes::Publishes(Index task, const Cause& cause) noexcept {
  for (const Output& output : plan_.tasks[task].signal_outputs) {
    if (place_[output.target] != kNoIndex) of_chained_[place_[output.target]] = cause;
  }
}

Cause Causes::Of(Index task) const noexcept {
  const TaskPlan& plan = plan_.tasks[task];
  Cause cause = plan_.StartsOnArrival(plan) ? Cause(Cause::Kind::kSyncMaster, 0) : Cause();
  bool fits = true;
  for (const SignalInput& input : plan.signal_inputs) {
    if (input.chained && place_[input.signal] != kNoIndex) {
      fits = fits && cause.Include(of_chained_[place_[input.signal]]);
    } else if (input.chained || (input.triggers && TakesEffectOnArrival(plan_, input.signal))) {
      fits = fits && cause.Include({Cause::Kind::kSignal, input.signal});
    }
  }
  for (const ChannelInput& input : plan.channel_inputs) {
    if (input.triggers) fits = fits && cause.Include({Cause::Kind::kChannel, input.channel});
  }
  return fits ? cause : Cause(Cause::Kind::kBody, task);
}

}  // namespace takt
