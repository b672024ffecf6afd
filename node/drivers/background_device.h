#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/document/fields.h"
#include "core/plan/device.h"

namespace takt {

struct DeviceReading {
  std::optional<Value> value;
  std::chrono::steady_clock::time_point taken;  // no later than the device took it
};

// The part of a driver that may block. Spans have an element for each of the device's channels. Both calls
// return what went wrong, in words for the log, or an empty text.
class DeviceLink {
 public:
  virtual ~DeviceLink() = default;

  // Updates the inputs, which still hold the previous readings.
  virtual std::string Fetch(std::span<DeviceReading> /*readings*/) { return {}; }
  // An output is empty until it has first been written.
  virtual std::string Deliver(std::span<const std::optional<Value>> /*outputs*/) { return {}; }
  // Fetch is also called when this becomes readable.
  virtual int descriptor() const { return -1; }
};

struct LinkPace {
  Duration poll = std::chrono::milliseconds(10);
  Duration max_age = std::chrono::milliseconds(100);  // of a reading, and of a delivery that has not ended
  bool repeat_outputs = false;                        // at each poll, even if they are not new
};

// Reads the keys `poll` and `max_age`.
LinkPace ReadLinkPace(Fields& fields);

// A device whose link runs on a thread of its own, so that the latch only copies memory. A read gives the
// newest reading, and fails if that is older than `max_age`. A write fails while deliveries do; the newest
// outputs are tried again until they get through, and for a last second when the device is destroyed.
// Waits up to a second for the first readings. `subject` names the device in the log.
std::unique_ptr<Device> OpenInBackground(std::string subject, std::size_t channels, const LinkPace& pace,
                                         std::unique_ptr<DeviceLink> link);

// Reads one device and writes another, each with all the channel numbers. Either may be null if unused.
std::unique_ptr<Device> JoinDevices(std::unique_ptr<Device> inputs, std::unique_ptr<Device> outputs);

}  // namespace takt
