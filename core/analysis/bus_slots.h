#pragma once

#include <cstddef>
#include <string_view>

#include "core/plan/plan.h"

namespace takt {

// The most that a datagram of this sender holds besides signals and announcements.
std::size_t HeaderBytes(const Plan& plan, std::string_view sender);

// Fills in the slots of a bus that has a round, or why they do not fit.
void PlanBusSlots(Plan& plan);

// The longest from a node's having a frame until it is through. Zero on a bus without slots.
Duration SlotWait(const Plan& plan, Index node);

}  // namespace takt
