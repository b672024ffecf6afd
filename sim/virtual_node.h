#pragma once

#include <memory>
#include <vector>

#include "core/kernel/kernel.h"
#include "sim/conditions.h"
#include "sim/processor.h"
#include "sim/wire.h"

namespace takt {

// Whoever wants to know what happens in a simulation.
class Observer {
 public:
  virtual ~Observer() = default;
  virtual void Observe(Index node, const Event& event) = 0;
  // For one who wants all that a node's kernel is told, too.
  virtual Journal* JournalOf(Index /*node*/) { return nullptr; }
};

// A kernel with one simulated core and the stand-ins of its devices.
class VirtualNode final : private Host {
 public:
  struct Surroundings {
    const Plan& plan;
    Wire& wire;
    Conditions& conditions;
    Observer& observer;
  };

  // Throws if a device that is read has nothing to stand in for it.
  VirtualNode(const Surroundings& surroundings, Index node, Instant start);

  void Tell(Instant now, const Stimulus& stimulus);
  // When a body ends or a device raises an event.
  Instant NextWork() const;
  void Work(Instant now);
  Instant NextTick() const { return kernel_.NextTick(); }
  bool Finished() const { return kernel_.Finished(); }

  std::span<const Value> Memory(Index actor) const { return kernel_.Memory(actor); }
  // Reads a channel, and leaves its device as it was.
  std::optional<Value> Peek(Index channel, Instant now);

  void Transfer(Archive& archive);
  // Nothing is due by `now`.
  void ForgetThePast(Instant now);

 private:
  Instant Reach(Instant at) noexcept override { return std::max(at, now_); }
  std::optional<Value> Read(Index channel, Instant at) noexcept override;
  bool Write(Index channel, Instant at, Value value) noexcept override;
  bool Flush(Index device, Instant at) noexcept override { return DeviceAt(device).Flush(at); }
  void Dispatch(Index task) noexcept override;
  void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept override {
    around_.wire.Send(node_, now_, signal, stamp, values);
  }
  void Report(const Event& event) noexcept override;

  // The Plan numbers a node's devices consecutively.
  Device& DeviceAt(Index device) const { return *devices_[device - first_device_]; }

  Surroundings around_;
  Index node_;
  Instant now_;
  Index first_device_ = 0;
  std::vector<std::unique_ptr<Device>> devices_;
  std::vector<Index> raising_;  // the devices that have events
  std::vector<std::byte> before_peek_;
  Processor processor_;
  Kernel kernel_;
};

}  // namespace takt
