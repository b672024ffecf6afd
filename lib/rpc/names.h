#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/plan/plan.h"

namespace takt {

// What a request names, in the Plan. Each throws ApiError with the nearest valid name.
void RequireSystem(const Plan& plan, std::string_view system);
Index RequireNode(const Plan& plan, std::string_view name);
Index RequireActor(const Plan& plan, std::string_view name);
Index RequireSignal(const Plan& plan, std::string_view name);
// The replica of `actor` on `node`, or else `actor`.
Index CopyOn(const Plan& plan, Index actor, Index node);
Index ProducerNode(const Plan& plan, Index signal);

struct ParameterPlace {
  Index actor = 0;
  Index parameter = 0;
};
ParameterPlace RequireParameter(const Plan& plan, std::string_view name);  // "controller.pi.kp"

// Equal for two plans that number everything alike, so that one's events can be read with the other.
std::uint64_t PlanFingerprint(const Plan& plan);

}  // namespace takt
