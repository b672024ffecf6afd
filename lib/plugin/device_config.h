#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/document/fields.h"
#include "core/plan/device.h"
#include "include/takt/plugin.h"

namespace takt {

// An age beyond this is cut, so that no instant overflows.
inline constexpr Duration kOldestReading = std::chrono::hours(24 * 365);

// For a plugin to fill `text`.
plugin::abi::Text TextInto(std::string& text);

// What a plugin's driver has made of a device's keys.
struct PluginDeviceConfig {
  using Opened = std::unique_ptr<void, void (*)(void*)>;

  PluginDeviceConfig(const plugin::abi::Driver& calls, Fields& fields);

  // Without its `open`.
  DeviceModel Model() const;
  // Throws the plugin's error.
  Opened Open(const DeviceStart& start) const;
  // Nothing that a channel's type cannot hold gets past this.
  std::optional<Value> Checked(Index channel, plugin::Value given) const noexcept;

  plugin::abi::Driver driver;
  std::shared_ptr<void> config;
  std::vector<Channel> channels;
  std::vector<DeviceResource> resources;
  std::string line;          // of a link
  plugin::Setup::Pace pace;  // likewise
};

}  // namespace takt
