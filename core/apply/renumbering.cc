#include "core/apply/renumbering.h"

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

}  // namespace takt
