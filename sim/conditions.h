#pragma once

#include <cstdint>

#include "core/plan/plan.h"
#include "core/wire/impairment.h"

namespace takt {

// One datagram on its way to one node.
struct Passage {
  Index from = kNoIndex;  // a node, or kNoIndex for the sync master
  Index to = 0;
  Index signal = kNoIndex;  // the first in it that `to` reads; kNoIndex for announcements
  Instant sent;
  std::uint64_t datagram = 0;  // the same for all its receivers, and never 0
  std::size_t copies = 1;      // that are sent of it
};

// All that a simulation leaves open.
class Conditions {
 public:
  virtual ~Conditions() = default;

  virtual Fate Carry(const Passage& passage) = 0;
  virtual Duration ExecutionTime(const TaskPlan& task) { return task.wcet.value_or(Duration::zero()); }
  // No delay is longer.
  virtual Duration LongestDelay() const = 0;

  // For conditions that take over some inputs of devices.
  virtual bool Gives(Index /*channel*/) const { return false; }
  virtual std::unique_ptr<Device> Wrap(Index /*device*/, std::unique_ptr<Device> stand_in) {
    return stand_in;
  }
};

// The same impairment on every link, drawn from a seed.
class SeededConditions : public Conditions {
 public:
  explicit SeededConditions(const Impairment& impairment = {}, std::uint64_t seed = 1)
      : impairment_(impairment), seed_(seed) {}

  Fate Carry(const Passage& passage) override { return DrawFate(impairment_, seed_, passage.copies); }
  Duration LongestDelay() const override { return impairment_.max_delay; }

 private:
  Impairment impairment_;
  std::uint64_t seed_;
};

}  // namespace takt
