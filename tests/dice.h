#pragma once

#include <cstdint>

#include "core/random.h"
#include "core/value.h"

namespace takt::testing {

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : state_(seed) {}

  int Between(int least, int most) {
    return least + static_cast<int>(NextRandom(state_) % static_cast<std::uint64_t>(most - least + 1));
  }
  Index Below(std::size_t count) { return static_cast<Index>(NextRandom(state_) % count); }
  bool OneIn(int count) { return Between(1, count) == 1; }

 private:
  std::uint64_t state_;
};

}  // namespace takt::testing
