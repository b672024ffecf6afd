#include "core/apply/changeable.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "core/text.h"

namespace takt {
namespace {

std::set<std::string> KeysThatNeedARestart(const std::vector<Setting>& running,
                                           const std::vector<Setting>& next, ComparedAt at) {
  std::set<std::string> keys;
  const auto add_unmatched = [&](const std::vector<Setting>& these, const std::vector<Setting>& others) {
    for (const Setting& setting : these) {
      if (setting.on_apply == OnApply::kFreely) continue;
      if (setting.on_apply == OnApply::kPerHost && at == ComparedAt::kService) continue;
      const auto other = std::ranges::find(others, setting.key, &Setting::key);
      if (other == others.end() || other->value != setting.value) keys.insert(setting.key);
    }
  };
  add_unmatched(running, next);
  add_unmatched(next, running);
  return keys;
}

}  // namespace

std::optional<std::string> WhyNotChangeable(const Plan& running, const Plan& next, ComparedAt at) {
  const std::set<std::string> of_system = KeysThatNeedARestart(running.settings, next.settings, at);
  std::vector<std::string> named;
  for (const std::string& key : of_system) named.push_back(fmt::format("'{}'", key));
  for (const NodePlan& node : running.nodes) {
    const std::optional<Index> same = FindByName(next.nodes, node.name);
    if (!same) {
      if (node.actors.empty() && node.devices.empty()) continue;
      return fmt::format("node '{0}' is still in use; first apply a file with `{0}: {{}}` and no actor on it",
                         node.name);
    }
    for (const std::string& key : KeysThatNeedARestart(node.settings, next.nodes[*same].settings, at)) {
      // The system's key is the default of the node's, which may itself be as it was.
      if (!of_system.contains(key)) named.push_back(fmt::format("'{}' of node '{}'", key, node.name));
    }
  }
  if (!named.empty()) return "only a restart can change " + Join(named, " and ");
  if (!next.bus.why_no_slots.empty()) return next.bus.why_no_slots;
  return std::nullopt;
}

}  // namespace takt
