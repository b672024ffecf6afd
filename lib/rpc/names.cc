#include "lib/rpc/names.h"

#include <fmt/core.h>

#include "core/digest.h"
#include "core/text.h"
#include "lib/rpc/control.h"

namespace takt {
namespace {

// Names with an @ are the loader's own.
template <typename Named>
Index RequireNamed(const std::vector<Named>& list, std::string_view kind, std::string_view name) {
  const auto hidden = [](std::string_view some) { return some.find('@') != std::string_view::npos; };
  if (const std::optional<Index> found = FindByName(list, name); found && !hidden(name)) return *found;
  std::vector<std::string> known = NamesOf(list);
  std::erase_if(known, hidden);
  throw ApiError(ApiError::Code::kNotFound,
                 fmt::format("there is no {} '{}'{}", kind, name, Suggest(name, known)));
}

}  // namespace

void RequireSystem(const Plan& plan, std::string_view system) {
  if (system.empty() || system == plan.name) return;
  throw ApiError(ApiError::Code::kPrecondition,
                 fmt::format("the system at that address is '{}', not '{}'", plan.name, system));
}

Index RequireNode(const Plan& plan, std::string_view name) { return RequireNamed(plan.nodes, "node", name); }
Index RequireActor(const Plan& plan, std::string_view name) {
  return RequireNamed(plan.actors, "actor", name);
}
Index RequireSignal(const Plan& plan, std::string_view name) {
  return RequireNamed(plan.signals, "signal", name);
}

Index CopyOn(const Plan& plan, Index actor, Index node) {
  for (const Index replica : plan.actors[actor].replicas) {
    if (plan.actors[replica].node == node) return replica;
  }
  return actor;
}

Index ProducerNode(const Plan& plan, Index signal) {
  const SignalPlan& found = plan.signals[signal];
  if (!found.producers.empty()) return plan.NodeOf(found.producers.front());
  throw ApiError(ApiError::Code::kPrecondition, fmt::format("no actor produces signal '{}'", found.name));
}

ParameterPlace RequireParameter(const Plan& plan, std::string_view name) {
  std::vector<std::string> known;
  for (Index actor = 0; actor < plan.actors.size(); ++actor) {
    const std::vector<Parameter>& parameters = plan.actors[actor].memory.parameters;
    for (Index parameter = 0; parameter < parameters.size(); ++parameter) {
      known.push_back(plan.actors[actor].name + "." + parameters[parameter].name);
      if (known.back() == name) return {actor, parameter};
    }
  }
  throw ApiError(ApiError::Code::kNotFound,
                 fmt::format("there is no parameter '{}'{}", name, Suggest(name, known)));
}

std::uint64_t PlanFingerprint(const Plan& plan) {
  std::string text = plan.name;
  for (const NodePlan& node : plan.nodes) text += fmt::format("\nn {}", node.name);
  for (const ChannelPlan& channel : plan.channels)
    text += fmt::format("\nc {} {}", channel.name, TypeName(channel.type));
  for (const SignalPlan& signal : plan.signals) {
    if (!signal.note) text += fmt::format("\ns {} {}", signal.name, signal.shape);
  }
  for (const TransactionPlan& transaction : plan.transactions)
    text += fmt::format("\nx {}", transaction.name);
  for (const ActorPlan& actor : plan.actors) {
    text += fmt::format("\na {} {} {}", actor.name, actor.node, Join(NamesOf(actor.memory.parameters), " "));
  }
  for (const TaskPlan& task : plan.tasks) {
    text += fmt::format("\nt {} {} {} {} {}", task.name, task.transaction, task.period.count(),
                        task.offset.count(), task.deadline.value_or(Duration{-1}).count());
  }
  return Fnv1a<std::uint64_t>(text);
}

}  // namespace takt
