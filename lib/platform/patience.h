#pragma once

#include <chrono>
#include <thread>

#include "core/time.h"

namespace takt {

// Asks `done` now and then, until it is true or `limit` has passed. For ordinary threads.
template <typename Condition>
void AwaitUpTo(Duration limit, Condition done) {
  const auto end = std::chrono::steady_clock::now() + limit;
  while (!done() && std::chrono::steady_clock::now() < end)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

}  // namespace takt
