// Events as the messages of proto/takt/v1/event.proto.
#pragma once

#include <optional>

#include "core/kernel/event.h"
#include "core/plan/plan.h"

namespace takt {

namespace v1 {
class Event;
}

void ToMessage(const Event& event, v1::Event& message);
// Nothing if it is of an unknown kind or names something that `plan` does not have.
std::optional<Event> FromMessage(const v1::Event& message, const Plan& plan);

}  // namespace takt
