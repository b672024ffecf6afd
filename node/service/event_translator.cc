#include "node/service/event_translator.h"

#include <algorithm>

#include "core/kernel/renumbered.h"
#include "core/text.h"

namespace takt {
namespace {

// Of the replicas with one namesake, the one on its node stands for it, or else the first.
bool IsSurplusReplica(const Renumbering& numbers, Index actor) {
  const Index namesake = numbers.actors[actor];
  const std::vector<Index>& replicas = numbers.from.actors[actor].replicas;
  if (namesake == kNoIndex || replicas.empty()) return false;
  const auto rank = [&](Index replica) {
    return std::pair(numbers.actors[replica] != namesake,
                     numbers.nodes[numbers.from.actors[replica].node] != numbers.to.actors[namesake].node);
  };
  return *std::ranges::min_element(replicas, {}, rank) != actor;
}

void LeaveOutSurplusReplicas(Renumbering& numbers, Index node) {
  for (const Index actor : numbers.from.nodes[node].actors) {
    if (!IsSurplusReplica(numbers, actor)) continue;
    numbers.actors[actor] = kNoIndex;
    for (const Index task : numbers.from.actors[actor].tasks) {
      numbers.tasks[task] = kNoIndex;
      for (const Output& output : numbers.from.tasks[task].signal_outputs)
        numbers.signals[output.target] = kNoIndex;
    }
  }
}

}  // namespace

std::optional<Event> EventTranslator::Translate(const Event& event, const std::shared_ptr<const Plan>& from,
                                                const std::shared_ptr<const Plan>& to) {
  if (from == to) return event;
  if (from != from_ || to != to_) {
    from_ = from;
    to_ = to;
    numbers_.emplace(*from, *to);
    if (const std::optional<Index> node = FindByName(from->nodes, node_))
      LeaveOutSurplusReplicas(*numbers_, *node);
  }
  return numbers_ ? Renumbered(*numbers_, event) : std::nullopt;
}

}  // namespace takt
