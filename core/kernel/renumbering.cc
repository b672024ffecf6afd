#include "core/kernel/renumbering.h"

#include <unordered_map>

namespace takt {
namespace {

template <typename Named>
Index Namesake(const Named& one, const std::vector<Named>& others) {
  const std::optional<Index> found = FindByName(others, one.name);
  if constexpr (requires { one.type; }) {
    if (found && others[*found].type != one.type) return kNoIndex;
  }
  return found.value_or(kNoIndex);
}

template <typename Named>
std::vector<Index> Namesakes(const std::vector<Named>& from, const std::vector<Named>& to) {
  std::unordered_map<std::string_view, Index> known;
  for (Index index = 0; index < to.size(); ++index) known.emplace(to[index].name, index);
  std::vector<Index> numbers;
  numbers.reserve(from.size());
  for (const Named& one : from) {
    const auto found = known.find(one.name);
    numbers.push_back(found == known.end() ? kNoIndex : found->second);
    if constexpr (requires { one.type; }) {
      if (found != known.end() && to[found->second].type != one.type) numbers.back() = kNoIndex;
    }
  }
  return numbers;
}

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
    if (missed.cause == MissCause::kDevice && !Renumber(missed.culprit, map.channels)) return false;
    if (missed.cause != MissCause::kDevice && missed.culprit != kNoIndex)
      Renumber(missed.culprit, map.signals);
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
    const std::vector<Variable>& recorded = map.from.signals[arrival.signal].variables;
    if (!Renumber(arrival.signal, map.signals)) return false;
    values.clear();
    for (const Variable& variable : map.to.signals[arrival.signal].variables) {
      const Index same = Namesake(variable, recorded);
      values.push_back(same == kNoIndex ? variable.initial : arrival.values[same]);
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

Renumbering::Renumbering(const Plan& from, const Plan& to)
    : from(from),
      to(to),
      nodes(Namesakes(from.nodes, to.nodes)),
      devices(Namesakes(from.devices, to.devices)),
      channels(Namesakes(from.channels, to.channels)),
      signals(Namesakes(from.signals, to.signals)),
      transactions(Namesakes(from.transactions, to.transactions)),
      retimed(transactions),
      actors(Namesakes(from.actors, to.actors)),
      tasks(Namesakes(from.tasks, to.tasks)) {
  for (Index index = 0; index < actors.size(); ++index) {
    if (actors[index] == kNoIndex) continue;
    for (const Index replica : to.actors[actors[index]].replicas) {
      if (to.actors[replica].node != nodes[from.actors[index].node]) continue;
      actors[index] = replica;
      const Index task = from.actors[index].tasks.front();
      if (tasks[task] != kNoIndex) tasks[task] = to.actors[replica].tasks.front();
    }
  }
  for (Index index = 0; index < transactions.size(); ++index) {
    if (transactions[index] == kNoIndex) continue;
    const TransactionPlan& was = from.transactions[index];
    const TransactionPlan& is = to.transactions[transactions[index]];
    if (was.period != is.period || was.offset != is.offset) transactions[index] = kNoIndex;
  }
}

Index Renumbering::VariableOf(Index signal, Index variable) const {
  return Namesake(from.signals[signal].variables[variable], to.signals[signals[signal]].variables);
}

Index Renumbering::ParameterOf(Index actor, Index parameter) const {
  return Namesake(from.actors[actor].memory.parameters[parameter],
                  to.actors[actors[actor]].memory.parameters);
}

std::optional<Event> Renumbering::Of(Event event) const {
  return std::visit(EventRenumberer{*this}, event) ? std::optional(event) : std::nullopt;
}

std::optional<Stimulus> Renumbering::Of(const Stimulus& stimulus, std::vector<Value>& values) const {
  Stimulus renumbered = stimulus;
  return std::visit(StimulusRenumberer{*this, values}, renumbered) ? std::optional(renumbered) : std::nullopt;
}

}  // namespace takt
