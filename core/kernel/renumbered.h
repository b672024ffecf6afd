// Events and stimuli under the numbers of another system.
#pragma once

#include <optional>
#include <vector>

#include "core/apply/renumbering.h"
#include "core/kernel/event.h"
#include "core/kernel/stimulus.h"

namespace takt {

// Nothing if it is about something that the other system lacks. A signal's values are put in `values`.
std::optional<Event> Renumbered(const Renumbering& map, Event event);
std::optional<Stimulus> Renumbered(const Renumbering& map, const Stimulus& stimulus,
                                   std::vector<Value>& values);

}  // namespace takt
