#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/plan/plan.h"
#include "tests/dice.h"

namespace takt::campaign {

using testing::Dice;

// A transaction whose outputs show where they came from. Times are in milliseconds.
//
//   sample  the instant at which the sensor was read
//   ref     1 + the release of the reference actor whose value the first stage used; 0 for the initial value
//   sum     the two of them, stirred once by each stage
//   runs    how often the first stage has run
struct LoopDesign {
  int period = 0;
  int offset = 0;
  int deadline = 0;
  int miss_limit = 0;
  Index sensor = 0;  // nodes
  Index actuator = 0;
  std::vector<std::vector<Index>> stages;  // the nodes of each
  Index reference = 0;
  int reference_period = 0;
  // An event actor that copies the last stage's signal to a device of its own, if it has a deadline.
  Index follower = 0;
  int follower_deadline = 0;

  std::int64_t Sum(std::int64_t sample, std::int64_t ref) const;
  std::int64_t NewestRef(std::int64_t start) const;
};

struct Design {
  static constexpr int kHoldover = 150;

  // With `spare`, the last node holds only replicas.
  Design(Dice& dice, bool spare);

  // The second version has one more signal, device and actor, ahead of the others.
  std::string Text(bool second_version) const;

  Index nodes = 0;
  std::vector<LoopDesign> loops;
};

// Loads a system whose devices have the driver `probe`, with the input `clock` and the outputs above.
std::shared_ptr<const Plan> LoadWithProbes(const std::string& text);

}  // namespace takt::campaign
