#pragma once

#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "core/plan/plan.h"
#include "gateway/view/node_view.h"
#include "gateway/view/property_watch.h"
#include "takt/v1/api.pb.h"

namespace takt::gateway {

using MetricLabels = std::vector<std::pair<std::string, std::string>>;

// One thing that metrics are read from.
template <typename T>
struct Subject {
  const T* thing = nullptr;
  MetricLabels labels;
  const NodeView* reporter = nullptr;  // the node whose status it is part of, if any
};

// All such things at one scrape, by their types. It refers to its arguments.
class Subjects {
 public:
  Subjects(const Plan& plan, const std::vector<NodeView>& nodes,
           const std::vector<PropertyStatus>& properties);

  template <typename T>
  const std::vector<Subject<T>>& Each() const {
    return std::get<std::vector<Subject<T>>>(lists_);
  }

 private:
  template <typename... T>
  using Lists = std::tuple<std::vector<Subject<T>>...>;

  template <typename T>
  void Add(const T& thing, MetricLabels labels, const NodeView* reporter = nullptr) {
    std::get<std::vector<Subject<T>>>(lists_).push_back({&thing, std::move(labels), reporter});
  }
  void AddStatus(const NodeView& node);

  Lists<Plan, TransactionPlan, PropertyStatus, NodeView, v1::NodeStatus, v1::TransactionStatus,
        v1::ActorStatus, v1::SignalStatus, v1::BusStatus, v1::PeerStatus, v1::ClockStatus, v1::PtpStatus,
        v1::Impairment, v1::DeviceStatus, v1::DeviceStatus::Channel>
      lists_;
};

}  // namespace takt::gateway
