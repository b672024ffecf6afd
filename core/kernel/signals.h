#pragma once

#include <vector>

#include "core/kernel/mode_switches.h"
#include "core/kernel/releases.h"

namespace takt {

// Values on their way from producers to readers.
class Signals final : public Publisher {
 public:
  Signals(KernelState& state, Replicas& replicas, ReleaseTimers& timers, ModeSwitches& modes,
          Activation& activation, MissPolicy& misses, InputLatch& inputs, Releases& releases);

  void Publish(Index signal, const SignalStamp& stamp, std::span<const Value> values) override;
  // For a signal that the node reads.
  void Receive(const stimulus::Signal& signal);
  // For the timer of Phase::kEffect.
  void TakeWaiting(Index local);

 private:
  struct Reader {
    Task& task;
    Index input;

    const SignalInput& plan() const { return task.plan.signal_inputs[input]; }
  };

  void Offer(Index local, const SignalSlot::Version& version, std::span<const Value> values);
  void TakeEffect(Index local, const SignalSlot::Version& version, std::span<const Value> values);
  void Enqueue(Index local, const SignalSlot::Version& version, std::span<const Value> values);
  void MissReaders(Index local, MissCause cause);

  KernelState& state_;
  Replicas& replicas_;
  ReleaseTimers& timers_;
  ModeSwitches& modes_;
  Activation& activation_;
  MissPolicy& misses_;
  InputLatch& inputs_;
  Releases& releases_;
  // For each of the node's signals. The readers of a trial are those of its signal in the cycle.
  std::vector<std::vector<Reader>> readers_;
  std::vector<bool> produced_here_;
};

}  // namespace takt
