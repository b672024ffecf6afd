#include "gateway/view/followed_system.h"

#include <algorithm>

#include "core/digest.h"
#include "core/properties/specification.h"
#include "lib/platform/patience.h"
#include "lib/rpc/names.h"

namespace takt::gateway {
namespace {

// So that no scrape or page finds nodes down that are up, it is given a moment to hear them.
std::shared_ptr<Observer> ObserverAfter(Observer& before, const std::shared_ptr<const Plan>& plan) {
  auto observer = std::make_shared<Observer>(plan);
  const auto nodes_of = [](Observer& of) {
    return of.Read([](const SystemView& view, GatewayTime) { return view.nodes(); });
  };
  const std::vector<NodeView> known = nodes_of(before);
  for (Index node = 0; node < plan->nodes.size(); ++node) {
    const std::optional<Index> same = FindByName(known, plan->nodes[node].name);
    const std::optional<Endpoint>& address = same ? known[*same].address : plan->nodes[node].address;
    if (address && address->port != 0) observer->Locate(node, *address);
  }
  const auto unheard = [](const NodeView& node) { return node.address && !node.up; };
  AwaitUpTo(std::chrono::seconds(2), [&] { return std::ranges::none_of(nodes_of(*observer), unheard); });
  return observer;
}

}  // namespace

void FollowedSystem::Replace(const std::shared_ptr<const Plan>& plan, const std::string& text) {
  std::shared_ptr<Observer> next = observer();
  const Plan& before = next->plan();
  // Otherwise the dashboard keeps its history.
  if (PlanFingerprint(before) != PlanFingerprint(*plan) || !before.specification->properties.empty() ||
      !plan->specification->properties.empty()) {
    next = ObserverAfter(*next, plan);
  }
  // The last reports of the nodes may be from before the switch.
  const auto behind = [&](const SystemView& view, GatewayTime /*now*/) {
    return std::ranges::any_of(view.nodes(), [&](const NodeView& node) {
      return node.up && node.status->version() != VersionText(plan->version);
    });
  };
  next->NoteApplied(plan->version, text);
  AwaitUpTo(std::chrono::seconds(1), [&] { return !next->Read(behind); });
  const std::lock_guard lock(mutex_);
  plan_ = plan;
  observer_.swap(next);
}

}  // namespace takt::gateway
