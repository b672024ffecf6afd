#pragma once

#include "core/plan/plan.h"

namespace takt {

// Derives what the schedulers go by: levels of urgency, bus slots and cyclic tables. Call it again after
// changing a copy of a Plan's deadlines or execution times.
void BuildSchedules(Plan& plan);

}  // namespace takt
