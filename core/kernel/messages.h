#pragma once

#include <cstdint>

#include "core/value.h"

namespace takt {

// All of a signal's value but its variables.
struct SignalStamp {
  std::int64_t instance = 0;
  Instant released;  // the start of the producer's instance
  Instant birth;
  Instant updated;
  Instant effect = kNever;   // kNever for an immediate output
  std::uint64_t ran_on = 0;  // a BitOfMark for each variable from a block that did not resume: see MarksOf

  bool immediate() const { return effect == kNever; }
  // Of the values of one signal, the later one has the higher. kLongAgo for the initial value.
  Instant rank() const { return immediate() || instance < 0 ? released : effect; }
};

constexpr std::uint32_t BitOfMark(Index variable) { return 1U << variable % 32; }

// The instances `instance` to `instance + count - 1` of a transaction are to run.
struct Announcement {
  Index transaction = 0;
  Index count = 1;
  std::int64_t instance = 0;
  Instant start;  // of `instance`
};

}  // namespace takt
