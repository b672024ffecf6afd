#pragma once

#include <string>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt {

// One line for people: "controller.pi.kp is now 0.2".
std::string DescribeNotice(const Plan& plan, const event::Notice& notice);

// Whether it reports trouble, rather than a recovery or an operator's change.
bool IsWarning(const event::Notice& notice);

}  // namespace takt
