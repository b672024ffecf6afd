#pragma once

#include <string>

#include "core/plan/plan.h"
#include "gateway/view/node_view.h"
#include "takt/v1/api.pb.h"

namespace takt::gateway {

// What the channel's node last reported of it; null if nothing.
const v1::DeviceStatus::Channel* ReportedChannel(const Plan& plan, const NodeView& node, Index channel);

// Its first failing channel; null if all work.
const v1::DeviceStatus::Channel* FailingChannel(const v1::DeviceStatus& device);

// For people: "plc.heater cannot be written: it timed out".
std::string DescribeFailure(const std::string& device, const v1::DeviceStatus::Channel& channel);

}  // namespace takt::gateway
