#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

namespace takt {

struct BlockType;
struct DeviceModel;
class Fields;
class LoadContext;

// Reads a device's keys, all but `driver` and `sim`. Touches no hardware.
using Driver = std::function<DeviceModel(Fields&, LoadContext&)>;

// The block types and device drivers that a system file can name.
struct Catalog {
  std::map<std::string, std::shared_ptr<const BlockType>> blocks;
  std::map<std::string, Driver> drivers;
};

}  // namespace takt
