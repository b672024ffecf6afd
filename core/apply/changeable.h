#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/plan/plan.h"

namespace takt {

// The gateway compares every key. A node or a sync master gets the gateway's file, which may differ from its
// own in the keys that are OnApply::kPerHost.
enum class ComparedAt : std::uint8_t { kGateway, kService };

// Why a system that runs `running` cannot switch to `next`; nothing if it can.
std::optional<std::string> WhyNotChangeable(const Plan& running, const Plan& next, ComparedAt at);

}  // namespace takt
