#pragma once

#include <cstdint>
#include <span>

#include "core/plan/plan.h"
#include "core/wire/impairment.h"

namespace takt {

// One datagram on its way to one node.
struct Passage {
  Index from = kNoIndex;  // a node, or kNoIndex for the sync master
  Index to = 0;
  std::span<const Index> signals;  // those in it that `to` reads; none if it travels as bytes
  Instant sent;                    // by the sender's clock
  std::uint64_t datagram = 0;      // the same for all its receivers, and never 0
  std::size_t copies = 1;          // that are sent of it
};

// All that a World leaves open.
class Conditions {
 public:
  virtual ~Conditions() = default;

  virtual Fate Carry(const Passage& passage) = 0;
  virtual Duration ExecutionTime(const TaskPlan& task) { return task.wcet.value_or(Duration::zero()); }
  // No delay is longer.
  virtual Duration LongestDelay() const = 0;

  // For conditions that take over some inputs of devices.
  virtual bool Gives(Index /*channel*/) const { return false; }
  virtual std::unique_ptr<Device> Wrap(const Plan& /*plan*/, Index /*device*/,
                                       std::unique_ptr<Device> stand_in) {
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
