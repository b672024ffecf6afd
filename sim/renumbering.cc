#include "sim/renumbering.h"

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
  std::vector<Index> numbers;
  numbers.reserve(from.size());
  for (const Named& one : from) numbers.push_back(Namesake(one, to));
  return numbers;
}

// Each returns whether the stimulus still has a subject.
struct StimulusRenumberer {
  static bool Map(Index& index, const std::vector<Index>& numbers) {
    index = numbers[index];
    return index != kNoIndex;
  }

  bool operator()(stimulus::Signal& arrival) const {
    const std::vector<Variable>& recorded = map.from.signals[arrival.signal].variables;
    if (!Map(arrival.signal, map.signals)) return false;
    values.clear();
    for (const Variable& variable : map.to.signals[arrival.signal].variables) {
      const Index same = Namesake(variable, recorded);
      values.push_back(same == kNoIndex ? variable.initial : arrival.values[same]);
    }
    arrival.values = values;
    return true;
  }
  bool operator()(stimulus::SetParameter& set) const {
    const Parameter& parameter = map.from.actors[set.actor].memory.parameters[set.parameter];
    if (!Map(set.actor, map.actors)) return false;
    set.parameter = Namesake(parameter, map.to.actors[set.actor].memory.parameters);
    return set.parameter != kNoIndex;
  }
  bool operator()(stimulus::Sync& sync) const { return Map(sync.announcement.transaction, map.transactions); }
  bool operator()(stimulus::BodyEnded& ended) const { return Map(ended.task, map.tasks); }
  bool operator()(stimulus::DeviceRaised& raised) const { return Map(raised.channel, map.channels); }
  bool operator()(stimulus::SetRunning& set) const { return Map(set.actor, map.actors); }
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
      actors(Namesakes(from.actors, to.actors)),
      tasks(Namesakes(from.tasks, to.tasks)) {
  for (Index index = 0; index < transactions.size(); ++index) {
    if (transactions[index] == kNoIndex) continue;
    const TransactionPlan& was = from.transactions[index];
    const TransactionPlan& is = to.transactions[transactions[index]];
    if (was.period != is.period || was.offset != is.offset) transactions[index] = kNoIndex;
  }
}

std::optional<Stimulus> Renumbering::Of(const Stimulus& stimulus, std::vector<Value>& values) const {
  Stimulus renumbered = stimulus;
  return std::visit(StimulusRenumberer{*this, values}, renumbered) ? std::optional(renumbered) : std::nullopt;
}

}  // namespace takt
