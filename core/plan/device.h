#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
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

// Of an input, a trigger. Of an output, the receipt for a write that was under way.
struct DeviceEvent {
  Index channel = 0;
  Instant at;
  Value value;
  Instant written{};     // of a receipt: the `at` of its write
  bool refused = false;  // likewise: the device has not got it
};

// What a driver knows of its device. Counts run from its opening.
struct DeviceHealth {
  struct OfChannel {
    bool failing = false;
    std::uint64_t failures = 0;  // of the node's reads and writes; the node counts them
    std::string problem;         // the cause and the remedy of the last failure, also once that is over
  };
  // The inclusive upper bounds of `round_trips`, in microseconds.
  static constexpr std::array<std::int64_t, 14> kRoundTripBounds{
      100,    250,    500,     1'000,   2'500,   5'000,     10'000,
      25'000, 50'000, 100'000, 250'000, 500'000, 1'000'000, 2'500'000};

  std::vector<OfChannel> channels;  // empty if the driver knows no more than what Read and Write return
  std::uint64_t failed_requests = 0;
  std::array<std::uint64_t, kRoundTripBounds.size() + 1> round_trips{};  // of the requests that went well
  Duration round_trip_sum{};
  std::string advice;  // worth a line in the log, but no failure
};

// An open device. The noexcept calls come from the real-time path, so none of them may block or allocate.
// `channel` counts the device's own channels. `at` is the logical instant, or the real one for immediate
// outputs; it goes backwards only after a clock step.
class Device {
 public:
  virtual ~Device() = default;

  virtual std::optional<Value> Read(Index channel, Instant at) noexcept = 0;
  // How long before that Read its value was taken.
  virtual Duration AgeOfReading(Index /*channel*/) const noexcept { return {}; }

  virtual bool Write(Index channel, Instant at, Value value) noexcept = 0;
  // In place of Write, for the channel's safe value.
  virtual bool WriteSafe(Index channel, Instant at, Value value) noexcept {
    return Write(channel, at, value);
  }
  // Whether the device is yet to get the last write that returned true. A receipt then says whether it did,
  // unless a newer write takes its place.
  virtual bool UnderWay(Index /*channel*/) const noexcept { return false; }
  virtual bool gives_receipts() const noexcept { return false; }
  // Follows the last Write of an instant, for devices that send their outputs together.
  virtual bool Flush(Instant /*at*/) noexcept { return true; }

  // Call TakeEvent, until it gives nothing, when NextEvent() is reached or event_descriptor() is readable.
  virtual std::optional<DeviceEvent> TakeEvent(Instant /*now*/) noexcept { return std::nullopt; }
  virtual Instant NextEvent() const noexcept { return kNever; }
  virtual int event_descriptor() const noexcept { return -1; }

  // A simulated device's whole state, flat and free of pointers.
  virtual std::span<std::byte> State() noexcept { return {}; }

  // For any ordinary thread, at any time.
  virtual DeviceHealth Health() const { return {}; }

  // Before Close, if another device takes over one of its resources: it must leave out its last words.
  virtual void GiveWay() {}
  // Optional. Waits, within a bound, for the writes that are still on their way, and returns why they did not
  // arrive, or an empty text. Only Health may follow.
  virtual std::string Close() { return {}; }
};

struct DeviceStart {
  Instant now;      // a simulated plant leaves its initial state at this instant, or at the origin if later
  Duration origin;  // since the Unix epoch, to place hardware timestamps on the timeline
  bool only_safe = false;  // it is opened to be given its safe values, and nothing reads it
};

// Something outside the process that a device uses.
struct DeviceResource {
  std::string name;        // for people, and the same from all drivers: "serial port /dev/ttyUSB0"
  bool exclusive = false;  // at an apply, its next user can be opened only after the last one is closed
  std::string settings{};  // on which all devices of a node that use it must agree
  bool sole = false;       // no second device of the node may use it
};

// A device as the system file configures it.
struct DeviceModel {
  std::vector<Channel> channels;
  bool simulated = false;  // touches nothing outside the process
  // Throws std::runtime_error with the cause and the remedy. Destroying the device delivers, within a
  // bound, writes that are still on their way: the safe values are among them.
  std::function<std::unique_ptr<Device>(const DeviceStart&)> open;
  std::vector<DeviceResource> resources{};
  // Outputs that can only be sent together, so that actors must write all of them or none.
  std::vector<std::vector<Index>> together{};
  // May be empty. While `open` has to wait for an exclusive resource, throws what it would for other reasons.
  std::function<void()> check{};
};

}  // namespace takt
