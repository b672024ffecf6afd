#include "gateway/metrics/subjects.h"

namespace takt::gateway {

Subjects::Subjects(const Plan& plan, const std::vector<NodeView>& nodes,
                   const std::vector<PropertyStatus>& properties) {
  Add(plan, {{"system", plan.name}, {"version", TAKT_VERSION}});
  for (const TransactionPlan& transaction : plan.transactions)
    Add(transaction, {{"transaction", transaction.name}});
  for (const PropertyStatus& property : properties) Add(property, {{"property", property.name}});
  for (const NodeView& node : nodes) {
    Add(node, {{"node", node.name}});
    if (node.status) AddStatus(node);
  }
}

void Subjects::AddStatus(const NodeView& node) {
  const auto add = [&](const auto& part, MetricLabels labels = {}) {
    labels.insert(labels.begin(), {"node", node.name});
    Add(part, std::move(labels), &node);
  };
  const v1::NodeStatus& status = *node.status;
  add(status);
  for (const auto& transaction : status.transactions())
    add(transaction, {{"transaction", transaction.name()}});
  for (const auto& actor : status.actors()) {
    MetricLabels labels{{"actor", actor.name()}};
    if (!actor.transaction().empty()) labels.emplace_back("transaction", actor.transaction());
    add(actor, std::move(labels));
  }
  for (const auto& signal : status.signals()) add(signal, {{"signal", signal.name()}});
  for (const auto& device : status.devices()) {
    add(device, {{"device", device.name()}, {"driver", device.driver()}});
    for (const auto& channel : device.channels()) {
      add(channel, {{"device", device.name()},
                    {"channel", channel.name()},
                    {"direction", channel.output() ? "output" : "input"}});
    }
  }
  add(status.bus());
  for (const auto& peer : status.bus().peers()) add(peer, {{"peer", peer.name()}});
  add(status.clock());
  if (status.clock().has_ptp()) add(status.clock().ptp());
  add(status.injection().impairment());
}

}  // namespace takt::gateway
