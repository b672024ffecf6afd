// A Modbus TCP client.
#include <arpa/inet.h>
#include <fmt/core.h>
#include <poll.h>

#include "core/document/endpoint.h"
#include "core/document/load_context.h"
#include "lib/platform/address.h"
#include "lib/platform/descriptor.h"
#include "node/drivers/modbus_link.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

constexpr Duration kModbusReconnectPause = std::chrono::milliseconds(100);
// A transaction number, a protocol number and the length of the rest, in two bytes each, and the unit.
constexpr std::size_t kModbusTcpHeader = 7;

class ModbusTcp final : public ModbusTransport {
 public:
  ModbusTcp(Endpoint server, int unit, Duration timeout)
      : server_(std::move(server)), unit_(unit), timeout_(timeout) {}

  // A server may close an idle connection just as a request sets out. Reads and writes can both be repeated.
  ModbusReply Ask(const ModbusRequest& request) override {
    ModbusReply reply;
    if (!Lost() && Exchange(request, reply) != ECONNRESET) return reply;
    if (!Connect()) return {{LinkAnswer::Kind::kDown, unreachable_}};
    Exchange(request, reply);
    return reply;
  }

  // Between requests, only the end of the connection or a surplus answer can be there to read.
  bool Lost() override {
    pollfd watched{context_ ? modbus_get_socket(context_.get()) : -1, POLLIN, 0};
    if (::poll(&watched, 1, 0) > 0) Disconnect();
    return !context_;
  }

  std::uint64_t connection() const override { return connection_; }

 private:
  bool Connect() {
    if (LinkClock::now() < retry_at_) return false;
    try {
      const sockaddr_in address = Resolve(server_);
      std::array<char, INET_ADDRSTRLEN> host{};
      ::inet_ntop(AF_INET, &address.sin_addr, host.data(), host.size());
      ModbusContext context(modbus_new_tcp(host.data(), server_.port));
      SetModbusTimeout(context.get(), timeout_);
      // libmodbus leaves EINPROGRESS when it has waited in vain.
      if (modbus_connect(context.get()) != 0)
        throw std::runtime_error(ErrorText(errno == EINPROGRESS ? ETIMEDOUT : errno));
      context_ = std::move(context);
      ++connection_;
    } catch (const std::runtime_error& error) {
      unreachable_ = fmt::format(
          "cannot connect to {}: {}; check `address` and the cable, and that the device's Modbus server is "
          "on",
          server_.ToString(), error.what());
      retry_at_ = LinkClock::now() + kModbusReconnectPause;
    }
    return context_ != nullptr;
  }

  // With a reset, so that TCP does not go on delivering an old write.
  void Disconnect() {
    const linger abort{1, 0};
    ::setsockopt(modbus_get_socket(context_.get()), SOL_SOCKET, SO_LINGER, &abort, sizeof abort);
    context_.reset();
  }

  // Returns an error number, or zero. A failure ends the connection, so that no late answer can come.
  int Exchange(const ModbusRequest& request, ModbusReply& reply) {
    ++transaction_;
    ModbusBytes frame = Header(request.bytes().size(), unit_);
    std::ranges::copy(request.bytes(), std::back_inserter(frame));
    ModbusBytes answer(MODBUS_TCP_MAX_ADU_LENGTH);
    int error = ECONNRESET;
    if (::send(modbus_get_socket(context_.get()), frame.data(), frame.size(), MSG_NOSIGNAL) ==
        std::ssize(frame)) {
      const int size = modbus_receive_confirmation(context_.get(), answer.data());
      error = size < 0 ? errno : 0;
      answer.resize(static_cast<std::size_t>(std::max(size, 0)));
    }
    if (error == 0 && !Fits(request, answer)) error = EMBBADDATA;
    if (error == 0) {
      reply = {{}, {answer.begin() + kModbusTcpHeader, answer.end()}};
    } else {
      reply = {{LinkAnswer::Kind::kSilent, Explain(error)}};
      Disconnect();
    }
    return error;
  }

  ModbusBytes Header(std::size_t size, int unit) const {
    const auto byte = [](auto number) { return static_cast<std::uint8_t>(number); };
    return {byte(transaction_ >> 8), byte(transaction_), 0, 0, 0, byte(size + 1), byte(unit)};
  }

  // The units 0 and 255 stand for the server itself, which may answer as either.
  bool Fits(const ModbusRequest& request, std::span<const std::uint8_t> answer) const {
    if (answer.size() <= kModbusTcpHeader) return false;
    const int from = answer[kModbusTcpHeader - 1];
    const auto is_server = [](int unit) { return unit == 0 || unit == MODBUS_TCP_SLAVE; };
    const ModbusBytes header =
        Header(answer.size() - kModbusTcpHeader, is_server(from) || is_server(unit_) ? from : unit_);
    return std::ranges::equal(answer.first(kModbusTcpHeader), header) &&
           request.Fits(answer.subspan(kModbusTcpHeader));
  }

  std::string Explain(int error) const {
    if (error == ETIMEDOUT) {
      return fmt::format(
          "it timed out after {}; check `unit` and the address, or raise `timeout` if the device is that "
          "slow",
          FormatDuration(timeout_));
    }
    if (error == ECONNRESET)
      return "it closes the connection; check `unit`, and whether the server has room for another client";
    if (error == EMBBADDATA)
      return "its answer does not fit the request; check the address and `unit`, and that the server speaks "
             "Modbus TCP";
    return fmt::format("{}; check the network", modbus_strerror(error));
  }

  Endpoint server_;
  int unit_;
  Duration timeout_;
  ModbusContext context_;
  std::uint64_t connection_ = 0;
  std::uint16_t transaction_ = 0;
  std::string unreachable_;  // why the last attempt to connect failed
  LinkClock::time_point retry_at_;
};

}  // namespace

DeviceModel ReadModbusTcpDevice(Fields& fields, LoadContext& /*context*/) {
  const ModbusSettings settings = ReadModbusSettings(fields);
  fields.Required("address");
  const Endpoint server = ReadEndpoint(fields, "address", MODBUS_TCP_DEFAULT_PORT).value_or(Endpoint{});
  const auto unit = static_cast<int>(fields.Integer("unit", 0, 255).value_or(1));
  if (unit > 247 && unit != MODBUS_TCP_SLAVE) fields.Error("unit", "units 248 to 254 are reserved");
  const std::string name = fmt::format("unit {} at {}", unit, server.ToString());
  DeviceModel model;
  model.channels = settings.channels;
  model.resources = settings.Resources(name);
  model.open = [settings, server, unit, name](const DeviceStart& start) {
    auto transport = std::make_unique<ModbusTcp>(server, unit, settings.pace.timeout);
    return OpenLink(settings.channels, settings.pace,
                    {MakeModbusLink(settings, name, std::move(transport)), settings.Served(start)});
  };
  return model;
}

}  // namespace takt
