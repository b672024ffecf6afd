#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <thread>

#include "core/document/fields.h"
#include "core/document/load_context.h"
#include "core/plan/device.h"
#include "core/text.h"

namespace takt {

// A device as a driver reads it from its keys in a system file. Any file that it names has `file_text`.
struct DescribedDevice {
  DescribedDevice(const Driver& driver, const std::string& keys, const std::string& file_text = "") {
    LoadContext context(
        {.read_file = [&](const std::string&) { return Parsed<std::string>{file_text, {}}; }});
    const std::uint32_t file = context.AddFile("system.yaml", keys).value();
    if (const std::optional<Item> map = ParseDocument(keys, file, context.diagnostics())) {
      Fields fields(*map, "device 'd'", context.diagnostics());
      model = driver(fields, context);
    }
    errors = Join(context.diagnostics().Lines(), "\n");
  }

  std::unique_ptr<Device> Open(Instant now = kOrigin) const {
    if (!errors.empty()) throw std::invalid_argument(errors);
    return model.open({.now = now});
  }

  DeviceModel model;
  std::string errors;
};

// Waits for what a device's own thread does. The argument is a new instant each time.
inline bool DeviceSoon(const std::function<bool(Instant)>& condition) {
  static Instant instant;
  for (int tries = 0; tries < 5000; ++tries) {
    if (condition(instant += Duration{1})) return true;
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
  return false;
}

inline bool ReadsSoon(Device& device, Index channel, std::optional<Value> value) {
  return DeviceSoon([&](Instant at) { return device.Read(channel, at) == value; });
}

}  // namespace takt
