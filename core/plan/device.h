#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/value.h"

namespace takt {

// Input and output are as actors see them: a plant's input is an output channel.
struct Channel {
  std::string name;
  Type type = Type::kLreal;
  bool output = false;
  bool raises_events = false;  // an input that an actor's `trigger` may name
};

struct DeviceEvent {
  Index channel = 0;
  Instant at;
  Value value;
};

// An open device. Every call but Close comes from the real-time path, so none may block, allocate or throw.
// `channel` counts the device's own channels. `at` is the logical instant, or the real one for immediate
// outputs; it goes backwards only after a clock step.
class Device {
 public:
  virtual ~Device() = default;

  virtual std::optional<Value> Read(Index channel, Instant at) noexcept = 0;
  virtual bool Write(Index channel, Instant at, Value value) noexcept = 0;
  // Follows the last Write of an instant, for devices that send their outputs together.
  virtual bool Flush(Instant /*at*/) noexcept { return true; }

  // The last call, and optional. Waits, within a bound, for the writes that are still on their way, and
  // returns why they did not arrive, or an empty text.
  virtual std::string Close() { return {}; }

  // Call TakeEvent, until it gives nothing, when NextEvent() is reached or event_descriptor() is readable.
  virtual std::optional<DeviceEvent> TakeEvent(Instant /*now*/) noexcept { return std::nullopt; }
  virtual Instant NextEvent() const noexcept { return kNever; }
  virtual int event_descriptor() const noexcept { return -1; }

  // A simulated device's whole state, flat and free of pointers.
  virtual std::span<std::byte> State() noexcept { return {}; }
};

struct DeviceStart {
  Instant now;      // a simulated plant leaves its initial state at this instant, or at the origin if later
  Duration origin;  // since the Unix epoch, to place hardware timestamps on the timeline
};

// A device as the system file configures it.
struct DeviceModel {
  std::vector<Channel> channels;
  bool simulated = false;  // touches nothing outside the process
  // Throws std::runtime_error with the cause and the remedy. Destroying the device delivers, within a
  // bound, writes that are still on their way: the safe values are among them.
  std::function<std::unique_ptr<Device>(const DeviceStart&)> open;
};

}  // namespace takt
