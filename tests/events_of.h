#pragma once

#include <vector>

#include "core/kernel/event.h"

namespace takt::testing {

template <typename Kind>
std::vector<Kind> EventsOf(const std::vector<Event>& events) {
  std::vector<Kind> found;
  for (const Event& event : events) {
    if (const auto* kind = std::get_if<Kind>(&event)) found.push_back(*kind);
  }
  return found;
}

}  // namespace takt::testing
