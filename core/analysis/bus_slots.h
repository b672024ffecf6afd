#pragma once

#include "core/plan/plan.h"

namespace takt {

// Fills in the slots of a bus that has a round, or why they do not fit.
void PlanBusSlots(Plan& plan);

// The longest from a node's having a frame until it is through. Zero on a bus without slots.
Duration SlotWait(const Plan& plan, Index node);

}  // namespace takt
