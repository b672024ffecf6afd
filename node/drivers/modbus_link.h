#pragma once

#include <modbus.h>

#include <memory>
#include <string>

#include "node/drivers/modbus_settings.h"
#include "node/link/link.h"

namespace takt {

struct ModbusReply {
  LinkAnswer outcome{};  // good if there is an answer that fits the request
  ModbusBytes answer{};
};

// The way to one unit.
class ModbusTransport {
 public:
  virtual ~ModbusTransport() = default;

  // At each poll, for what should not count as the time of a request. Throws if the unit cannot be reached.
  virtual void Prepare() {}
  // Connects if it has to.
  virtual ModbusReply Ask(const ModbusRequest& request) = 0;
  // Without waiting: whether the next request needs a new connection.
  virtual bool Lost() { return false; }
  // Changes with each new connection.
  virtual std::uint64_t connection() const = 0;
};

// `unit` is for messages, as in "unit 1 at 192.168.1.20:502".
std::unique_ptr<DeviceLink> MakeModbusLink(const ModbusSettings& settings, const std::string& unit,
                                           std::unique_ptr<ModbusTransport> transport);

struct CloseModbus {
  void operator()(modbus_t* context) const {
    modbus_close(context);
    modbus_free(context);
  }
};
using ModbusContext = std::unique_ptr<modbus_t, CloseModbus>;

// For a whole answer, and for connecting.
void SetModbusTimeout(modbus_t* context, Duration timeout);

}  // namespace takt
