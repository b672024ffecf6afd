// Actors that run on several nodes.
#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/digest.h"
#include "core/kernel/replica.h"
#include "core/load/sections.h"
#include "core/wire/frame.h"

namespace takt {
namespace {

constexpr std::size_t kMostReplicas = 4;
// The state is sent after each release.
constexpr std::size_t kLargestReplicaMemory = 4096;

// Replicas agree only if the clock alone says when they run, and when their results take effect.
std::string_view WhyNotReplicated(const Item& item, const TaskPlan& task, const Plan& plan) {
  const auto scheduled = [](const Output& output) { return output.at_slot != kNoIndex; };
  if (item.Find("sequence") != nullptr || item.Find("startup") != nullptr || item.Find("shutdown") != nullptr)
    return "it has a sequence";
  if (!task.channel_inputs.empty() || !task.channel_outputs.empty())
    return "it uses a device, which is on one node; leave that to another actor, and pass the value in a "
           "signal";
  if (task.release == Release::kEvent)
    return "it has a trigger; give it a period, or list it in a transaction";
  if (plan.StartsOnArrival(task)) return "its transaction has release: arrival";
  if (!task.deadline || *task.deadline > task.period) return "it needs a deadline of at most its period";
  if (std::ranges::any_of(task.signal_outputs, scheduled)) return "one of its outputs has 'at'";
  return {};
}

// Replicas whose memories are laid out differently must not take each other's.
std::uint64_t LayoutDigest(const ActorPlan& actor) {
  Digest digest;
  digest.Add(actor.digest);
  for (const Value value : actor.memory.initial) digest.Add(static_cast<std::uint64_t>(value.bits));
  for (const MemoryLayout::BlockState& block : actor.memory.blocks) digest.Add(block.name).Add(block.digest);
  return digest.value();
}

void AddStateSignals(Index index, Draft& draft) {
  Plan& plan = draft.plan;
  ActorPlan& actor = plan.actors[index];
  TaskPlan& task = plan.tasks[actor.tasks.front()];
  for (SignalInput& input : task.signal_inputs) {
    if (!input.chained) input.known_slot = actor.memory.Allocate(3, Value::Time(kLongAgo));
  }
  for (std::size_t left = Replica::kHeaderValues + actor.memory.initial.size(); left > 0;) {
    SignalPlan signal{
        .name = fmt::format("{}@{}#{}", actor.name, plan.nodes[actor.node].name, actor.state_signals.size()),
        .where = task.where,
        .shape = LayoutDigest(actor),
        .producers = actor.tasks,
        .state_of = index};
    // All parts but the last are of one size, however many digits their numbers have.
    const std::size_t room = plan.bus.mtu - kFrameOverhead - LongestEncoding(SignalPlan{}) -
                             actor.name.size() - plan.nodes[actor.node].name.size() -
                             std::string_view("@#999").size();
    for (; left > 0 && signal.variables.size() < room / wire::kLongestVarint; --left)
      signal.variables.push_back({fmt::format("w{}", signal.variables.size()), Type::kLint});
    for (const Index other : actor.replicas) {
      if (other != index) signal.readers.push_back(plan.actors[other].tasks.front());
    }
    actor.state_signals.push_back(static_cast<Index>(plan.signals.size()));
    plan.signals.push_back(std::move(signal));
    draft.signals.push_back({.has_max_age = true});
  }
}

}  // namespace

bool CanReplicate(const Item& item, Index actor, Draft& draft) {
  const std::size_t errors = draft.diagnostics.count();
  const Item& nodes = *item.Find("node");
  const ActorPlan& plan = draft.plan.actors[actor];
  const auto refuse = [&](Location where, std::string_view why) {
    draft.diagnostics.Error(where, fmt::format("actor '{}' cannot be replicated: {}", plan.name, why));
  };
  std::set<std::string> named;
  for (const Item& node : nodes.children) {
    if (node.is_scalar() && !named.insert(node.scalar.text).second)
      refuse(node.where, fmt::format("node '{}' is listed twice", node.scalar.text));
  }
  if (nodes.children.size() > kMostReplicas)
    refuse(nodes.where, fmt::format("it can run on at most {} nodes", kMostReplicas));
  if (plan.memory.initial.size() > kLargestReplicaMemory) {
    refuse(nodes.where, fmt::format("its blocks hold {} values, and replicas can exchange {}",
                                    plan.memory.initial.size(), kLargestReplicaMemory));
  }
  const std::string_view why = plan.tasks.empty()
                                   ? "it has nothing to run"
                                   : WhyNotReplicated(item, draft.plan.tasks[plan.tasks.front()], draft.plan);
  if (!why.empty()) refuse(nodes.where, why);
  return draft.diagnostics.count() == errors;
}

void LinkReplicas(Draft& draft) {
  Plan& plan = draft.plan;
  for (Index index = 0; index < plan.actors.size(); ++index) {
    const ActorPlan& actor = plan.actors[index];
    if (actor.replicas.empty()) continue;
    const TaskPlan& task = plan.tasks[actor.tasks.front()];
    if (task.terminal && index == actor.replicas.front()) {
      draft.diagnostics.Error(task.where,
                              fmt::format("actor '{}' cannot be replicated: it ends its transaction; list "
                                          "the actor that reads its signal after it",
                                          actor.name));
    }
    for (const Output& output : task.signal_outputs) plan.signals[output.target].replicated = true;
    AddStateSignals(index, draft);
  }
}

}  // namespace takt
