#include "node/service/parameter_values.h"

#include <fmt/core.h>

#include <set>

#include "core/apply/succession.h"
#include "lib/rpc/control.h"
#include "lib/rpc/names.h"

namespace takt {

ParameterValues::ParameterValues(const Plan& plan, Index node) : plan_(plan), node_(node) {
  for (const Index actor : plan.nodes[node].actors) memories_[actor] = plan.actors[actor].memory.initial;
}

ParameterChange ParameterValues::Read(const v1::Assignment& assignment) const {
  ParameterPlace place = RequireParameter(plan_, assignment.name());
  place.actor = CopyOn(plan_, place.actor, node_);
  const ActorPlan& actor = plan_.actors[place.actor];
  if (!memories_.contains(place.actor)) {
    throw ApiError(ApiError::Code::kPrecondition,
                   fmt::format("'{}' runs on node '{}'", actor.name, plan_.nodes[actor.node].name));
  }
  const Parsed<Value> value = ParseValue(actor.memory.parameters[place.parameter].type, assignment.value());
  if (!value.value)
    throw ApiError(ApiError::Code::kInvalid, fmt::format("{}: {}", assignment.name(), value.error));
  return {place.actor, place.parameter, *value.value};
}

std::vector<ParameterChange> ParameterValues::Check(const v1::SetParametersRequest& request) const {
  if (request.assignments().empty()) throw ApiError(ApiError::Code::kInvalid, "there is nothing to set");
  std::vector<ParameterChange> changes;
  std::set<std::string> names;
  std::map<Index, std::vector<Value>> proposed = memories_;
  for (const v1::Assignment& assignment : request.assignments()) {
    const ParameterChange& change = changes.emplace_back(Read(assignment));
    if (!names.insert(assignment.name()).second) {
      throw ApiError(ApiError::Code::kInvalid, fmt::format("{} is set twice", assignment.name()));
    }
    proposed[change.actor][ParameterOf(change).slot] = change.value;
  }
  for (const ParameterChange& change : changes) {
    const Parameter& parameter = ParameterOf(change);
    if (const auto refusal = parameter.check ? parameter.check(proposed[change.actor]) : std::nullopt) {
      throw ApiError(ApiError::Code::kInvalid,
                     fmt::format("{}: {}", plan_.actors[change.actor].name, *refusal));
    }
  }
  return changes;
}

v1::SetParametersResponse ParameterValues::Describe(const std::vector<ParameterChange>& changes) const {
  v1::SetParametersResponse response;
  for (const ParameterChange& change : changes) {
    const Parameter& parameter = ParameterOf(change);
    v1::SetParametersResponse::Change& message = *response.add_changes();
    message.set_name(plan_.actors[change.actor].name + "." + parameter.name);
    message.set_before(LiteralOf(parameter.type, memories_.at(change.actor)[parameter.slot]));
    message.set_after(LiteralOf(parameter.type, change.value));
  }
  return response;
}

std::vector<ParameterChange> ParameterValues::KeptBy(const Succession& succession, Index node) const {
  std::vector<ParameterChange> kept;
  for (const Index actor : succession.forward.to.nodes[node].actors) {
    const Index before = succession.actors[actor].before;
    for (const auto& [to, from] : succession.actors[actor].parameters)
      kept.push_back({actor, to, memories_.at(before)[plan_.actors[before].memory.parameters[from].slot]});
  }
  return kept;
}

void ParameterValues::Commit(const std::vector<ParameterChange>& changes) {
  for (const ParameterChange& change : changes)
    memories_[change.actor][ParameterOf(change).slot] = change.value;
}

}  // namespace takt
