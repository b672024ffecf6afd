#pragma once

#include "core/document/fields.h"
#include "core/plan/plan.h"

namespace takt {

// The system's `name`, `holdover`, `bus`, `clock` and `gateway`.
void ReadSystemSettings(Fields& system, Plan& plan);

// All keys of a node but its devices. `node` comes with its name and the system's clock.
void ReadNodeSettings(Fields& fields, NodePlan& node);

}  // namespace takt
