#include "core/load/draft.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "core/digest.h"
#include "core/load_budget.h"
#include "core/text.h"

namespace takt {

void NameIndex::Add(const std::string& name) {
  numbers_.emplace(name, static_cast<Index>(names_.size()));
  names_.push_back(name);
}

std::optional<Index> NameIndex::Find(const std::string& name) const {
  const auto found = numbers_.find(name);
  return found == numbers_.end() ? std::nullopt : std::optional(found->second);
}

std::optional<Index> NameIndex::Require(const std::string& name, Location where,
                                        Diagnostics& diagnostics) const {
  const std::optional<Index> found = Find(name);
  if (!found) diagnostics.Error(where, fmt::format("unknown {} '{}'{}", kind_, name, Suggest(name, names_)));
  return found;
}

std::optional<Index> NameIndex::Require(const Item* name, Diagnostics& diagnostics) const {
  const std::optional<std::string> text = ReadText(name, diagnostics);
  return text ? Require(*text, name->where, diagnostics) : std::nullopt;
}

void CheckLabel(std::string_view name, Location where, Diagnostics& diagnostics) {
  const auto allowed = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '-' || c >= 0x80;
  };
  if (!name.empty() && name.size() <= 64 && name[0] != '-' && std::ranges::all_of(name, allowed)) return;
  diagnostics.Error(
      where,
      fmt::format("'{}' cannot be a name here: use up to 64 letters, digits, '_' and '-', and no '-' first",
                  name));
}

void Draft::Warn(Location where, std::string_view message) {
  plan.warnings.push_back(fmt::format("{}: {}", diagnostics.Place(where), message));
}

Index Draft::AddSignal(SignalPlan signal) {
  signal_names.Add(signal.name);
  return AddHiddenSignal(std::move(signal));
}

Index Draft::AddHiddenSignal(SignalPlan signal) {
  std::string shape;
  for (const Variable& variable : signal.variables)
    shape += fmt::format("{}:{};", variable.name, TypeName(variable.type));
  signal.shape = Fnv1a<std::uint64_t>(shape);
  signals.push_back({.assigned = std::vector<bool>(signal.variables.size())});
  plan.signals.push_back(std::move(signal));
  return static_cast<Index>(plan.signals.size() - 1);
}

std::optional<Index> Draft::RequireChannel(Index device, const std::string& name, Location where) {
  const DevicePlan& owner = plan.devices[device];
  LoadBudget::ChargeSearch(owner.model.channels.size(), where);
  if (const auto found = FindByName(owner.model.channels, name)) return owner.first_channel + *found;
  if (!broken_devices[device]) {
    diagnostics.Error(where, fmt::format("device '{}' has no channel '{}'{}", owner.name, name,
                                         Suggest(name, NamesOf(owner.model.channels))));
  }
  return std::nullopt;
}

std::optional<Index> Draft::RequireVariable(Index signal, const std::string& name, Location where) {
  const SignalPlan& owner = plan.signals[signal];
  LoadBudget::ChargeSearch(owner.variables.size(), where);
  const std::optional<Index> found = FindByName(owner.variables, name);
  if (!found) {
    diagnostics.Error(where, fmt::format("signal '{}' has no variable '{}'{}", owner.name, name,
                                         Suggest(name, NamesOf(owner.variables))));
  }
  return found;
}

void Draft::CheckLocal(Index device, Index actor, Location where) {
  const DevicePlan& used = plan.devices[device];
  const ActorPlan& user = plan.actors[actor];
  if (user.node == kNoIndex || user.node == used.node) return;
  diagnostics.Error(
      where, fmt::format("device '{}' is on node '{}', but actor '{}' runs on '{}'; move the actor, or pass "
                         "the value in a signal",
                         used.name, plan.nodes[used.node].name, user.name, plan.nodes[user.node].name));
}

}  // namespace takt
