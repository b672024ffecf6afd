#include "core/kernel/renumbered.h"

namespace takt {
namespace {

bool Renumber(Index& index, const std::vector<Index>& numbers) {
  index = numbers[index];
  return index != kNoIndex;
}

// Each returns whether the event still has a subject.
struct EventRenumberer {
  bool operator()(event::Sampled& sampled) const { return Renumber(sampled.channel, map.channels); }
  bool operator()(event::Written& written) const {
    if (written.task != kNoIndex) Renumber(written.task, map.tasks);
    return Renumber(written.channel, map.channels);
  }
  bool operator()(event::TookEffect& effect) const { return Renumber(effect.signal, map.signals); }
  bool operator()(event::Published& published) const {
    if (map.signals[published.signal] == kNoIndex) return false;
    published.variable = map.VariableOf(published.signal, published.variable);
    return published.variable != kNoIndex && Renumber(published.signal, map.signals);
  }
  bool operator()(event::Arrived& arrived) const { return Renumber(arrived.signal, map.signals); }
  bool operator()(event::Completed& completed) const { return Renumber(completed.task, map.tasks); }
  bool operator()(event::Missed& missed) const {
    missed.fault.where = {};
    if (BlamesAChannel(missed.cause) && !Renumber(missed.culprit, map.channels)) return false;
    if (!BlamesAChannel(missed.cause) && missed.culprit != kNoIndex) Renumber(missed.culprit, map.signals);
    return Renumber(missed.task, map.tasks);
  }
  bool operator()(event::InstanceEnded& ended) const { return Renumber(ended.transaction, map.retimed); }
  bool operator()(event::Notice& notice) const {
    using Kind = event::Notice::Kind;
    switch (notice.kind) {
      case Kind::kClockStepped:
        return true;
      case Kind::kSyncHeard:
      case Kind::kSyncHoldover:
      case Kind::kSyncLost:
        return Renumber(notice.subject, map.retimed);
      case Kind::kFromTheFuture:
      case Kind::kSignalQueueFull:
      case Kind::kReplicasDisagree:
        return Renumber(notice.subject, map.signals);
      case Kind::kParameterChanged:
        if (map.actors[notice.subject] == kNoIndex) return false;
        notice.detail = map.ParameterOf(notice.subject, notice.detail);
        return notice.detail != kNoIndex && Renumber(notice.subject, map.actors);
      case Kind::kStateTaken:
        return Renumber(notice.detail, map.actors) && Renumber(notice.subject, map.actors);
      case Kind::kActorStopped:
      case Kind::kActorStarted:
      case Kind::kOutputsSafe:
      case Kind::kOutputsRestored:
        break;
    }
    return Renumber(notice.subject, map.actors);
  }

  const Renumbering& map;
};

// Each returns whether the stimulus still has a subject.
struct StimulusRenumberer {
  bool operator()(stimulus::Signal& arrival) const {
    const Index was = arrival.signal;
    if (!Renumber(arrival.signal, map.signals)) return false;
    values.clear();
    for (const Variable& variable : map.to.signals[arrival.signal].variables)
      values.push_back(variable.initial);
    for (Index variable = 0; variable < arrival.values.size(); ++variable) {
      if (const Index same = map.VariableOf(was, variable); same != kNoIndex)
        values[same] = arrival.values[variable];
    }
    arrival.values = values;
    return true;
  }
  bool operator()(stimulus::SetParameter& set) const {
    if (map.actors[set.actor] == kNoIndex) return false;
    set.parameter = map.ParameterOf(set.actor, set.parameter);
    return set.parameter != kNoIndex && Renumber(set.actor, map.actors);
  }
  bool operator()(stimulus::Sync& sync) const {
    return Renumber(sync.announcement.transaction, map.transactions);
  }
  bool operator()(stimulus::BodyEnded& ended) const { return Renumber(ended.task, map.tasks); }
  bool operator()(stimulus::DeviceRaised& raised) const { return Renumber(raised.channel, map.channels); }
  bool operator()(stimulus::Receipt& receipt) const { return Renumber(receipt.channel, map.channels); }
  bool operator()(stimulus::SetRunning& set) const { return Renumber(set.actor, map.actors); }
  bool operator()(stimulus::Start& /*start*/) const { return true; }
  bool operator()(stimulus::Tick& /*tick*/) const { return true; }
  bool operator()(stimulus::ClockStepped& /*step*/) const { return true; }
  bool operator()(stimulus::ClockTrust& /*trust*/) const { return true; }
  bool operator()(stimulus::EndAt& /*end*/) const { return true; }
  bool operator()(stimulus::Shutdown& /*shutdown*/) const { return true; }
  bool operator()(stimulus::PauseAt& /*pause*/) const { return true; }

  const Renumbering& map;
  std::vector<Value>& values;
};

}  // namespace

std::optional<Event> Renumbered(const Renumbering& map, Event event) {
  return std::visit(EventRenumberer{map}, event) ? std::optional(event) : std::nullopt;
}

std::optional<Stimulus> Renumbered(const Renumbering& map, const Stimulus& stimulus,
                                   std::vector<Value>& values) {
  Stimulus renumbered = stimulus;
  return std::visit(StimulusRenumberer{map, values}, renumbered) ? std::optional(renumbered) : std::nullopt;
}

}  // namespace takt
