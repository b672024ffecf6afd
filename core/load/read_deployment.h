#pragma once

#include "core/document/fields.h"
#include "core/plan/deployment.h"

namespace takt {

BusPlan ReadBus(Fields& fields);
// Keys that are absent keep the values of `inherited`. Only the whole system has a `max_offset`.
ClockPlan ReadClock(Fields& fields, const ClockPlan& inherited, bool whole_system);

}  // namespace takt
