// A Modbus TCP client. Neighbouring addresses share a request.
#include <arpa/inet.h>
#include <fmt/core.h>
#include <modbus.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "core/devices/channel_map.h"
#include "core/document/endpoint.h"
#include "core/plan/deployment.h"
#include "lib/platform/address.h"
#include "node/drivers/conversion.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

enum class ModbusTable : std::uint8_t { kCoil, kHoldingRegister, kDiscreteInput, kInputRegister };
constexpr std::array<std::string_view, 4> kModbusTables{"coil", "holding_register", "discrete_input",
                                                        "input_register"};
constexpr int kMaxPerModbusRequest = MODBUS_MAX_WRITE_REGISTERS;
constexpr Duration kReconnectPause = std::chrono::milliseconds(100);

struct ModbusPoint {
  Index channel = 0;
  ModbusTable table = ModbusTable::kCoil;
  int address = 0;
  RawFormat format{RawFormat::Kind::kUnsigned, 2};  // a bit is handled as a register that holds 0 or 1
  Conversion conversion;
  Location where;

  int width() const { return static_cast<int>(format.bytes / 2); }
  int end() const { return address + width(); }
  bool is_bit() const { return table == ModbusTable::kCoil || table == ModbusTable::kDiscreteInput; }
};
using ModbusPoints = std::span<const ModbusPoint>;

struct ModbusSettings {
  Endpoint server;
  int unit = 1;
  Duration timeout = std::chrono::milliseconds(250);
  bool low_word_first = false;
  std::vector<ModbusPoint> inputs;  // both by table and address
  std::vector<ModbusPoint> outputs;
};

// Removes the points of the next request from `rest`. A gap ends it, since servers refuse unmapped addresses.
ModbusPoints TakeModbusRequest(ModbusPoints& rest) {
  std::size_t count = 1;
  while (count < rest.size() && rest[count].table == rest[0].table &&
         rest[count].address == rest[count - 1].end() &&
         rest[count].end() - rest[0].address <= kMaxPerModbusRequest) {
    ++count;
  }
  return std::exchange(rest, rest.subspan(count)).first(count);
}

class ModbusLink final : public DeviceLink {
 public:
  explicit ModbusLink(ModbusSettings settings) : settings_(std::move(settings)) {}

  std::vector<std::vector<Index>> Group(std::span<const Index> channels) const override {
    std::vector<std::vector<Index>> groups;
    const std::vector<ModbusPoint> chosen = PointsOf(channels);
    for (ModbusPoints rest = chosen; !rest.empty();) {
      std::vector<Index>& group = groups.emplace_back();
      for (const ModbusPoint& point : TakeModbusRequest(rest)) group.push_back(point.channel);
    }
    return groups;
  }

  LinkAnswer Fetch(std::span<const Index> inputs, LinkNews& news) override {
    const std::vector<ModbusPoint> points = PointsOf(inputs);
    const LinkClock::time_point began = LinkClock::now();
    if (!Connect() || !ReadWords(points)) return Failure("read", points);
    for (const ModbusPoint& point : points)
      point.conversion.Tell(news, point.channel, Unpack(point, points[0].address), began);
    return {};
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& /*news*/) override {
    const std::vector<ModbusPoint> points = PointsOf(outputs);
    for (const ModbusPoint& point : points) Pack(point, points[0].address, *values[point.channel]);
    return Connect() && WriteWords(points) ? LinkAnswer{} : Failure("write", points);
  }

 private:
  std::vector<ModbusPoint> PointsOf(std::span<const Index> channels) const {
    std::vector<ModbusPoint> points;
    for (const auto* all : {&settings_.inputs, &settings_.outputs}) {
      std::ranges::copy_if(*all, std::back_inserter(points), [&](const ModbusPoint& point) {
        return std::ranges::count(channels, point.channel) > 0;
      });
    }
    return points;
  }

  bool Connect() {
    if (connection_) return true;
    if (std::chrono::steady_clock::now() < retry_at_) return false;
    std::array<char, INET_ADDRSTRLEN> host{};
    try {
      const sockaddr_in address = Resolve(settings_.server);
      ::inet_ntop(AF_INET, &address.sin_addr, host.data(), host.size());
    } catch (const std::runtime_error& error) {
      Disconnect(error.what());
      return false;
    }
    connection_.reset(modbus_new_tcp(host.data(), settings_.server.port));
    const auto micros = static_cast<std::uint32_t>(settings_.timeout.count() / 1000);
    modbus_set_slave(connection_.get(), settings_.unit);
    modbus_set_response_timeout(connection_.get(), micros / 1'000'000, micros % 1'000'000);
    modbus_set_byte_timeout(connection_.get(), 0, 0);  // the response timeout then covers the whole answer
    if (modbus_connect(connection_.get()) != 0) {
      // libmodbus leaves EINPROGRESS when it has waited in vain.
      Disconnect(fmt::format("cannot connect to {}: {}", settings_.server.ToString(),
                             modbus_strerror(errno == EINPROGRESS ? ETIMEDOUT : errno)));
    }
    return connection_ != nullptr;
  }

  void Disconnect(std::string why) {
    if (connection_) {
      // Reset the connection, so that TCP does not go on delivering an old write.
      const linger abort{1, 0};
      ::setsockopt(modbus_get_socket(connection_.get()), SOL_SOCKET, SO_LINGER, &abort, sizeof abort);
    }
    connection_.reset();
    broken_ = std::move(why);
    retry_at_ = std::chrono::steady_clock::now() + kReconnectPause;
  }

  // After anything but a refusal, an answer may still come and be taken for that of the next request.
  LinkAnswer Failure(std::string_view verb, ModbusPoints points) {
    if (!connection_) return {LinkAnswer::Kind::kDown, broken_};
    const int error = errno;
    std::string text = fmt::format(
        "cannot {} {} {} at {}: {}{}", verb, kModbusTables[static_cast<std::size_t>(points[0].table)],
        points[0].address, settings_.server.ToString(), modbus_strerror(error),
        error == EMBXILADD ? " (addresses count from 0: a manual's 40001 is holding_register 0)" : "");
    if (error < EMBXILFUN || error > EMBXGTAR) Disconnect(text);
    return {connection_ ? LinkAnswer::Kind::kRefused : LinkAnswer::Kind::kSilent, text};
  }

  bool ReadWords(ModbusPoints points) {
    const int address = points[0].address;
    const int count = points.back().end() - address;
    if (!points[0].is_bit()) {
      const auto read = points[0].table == ModbusTable::kInputRegister ? modbus_read_input_registers
                                                                       : modbus_read_registers;
      return read(connection_.get(), address, count, words_.data()) == count;
    }
    std::array<std::uint8_t, kMaxPerModbusRequest> bits{};
    const auto read = points[0].table == ModbusTable::kCoil ? modbus_read_bits : modbus_read_input_bits;
    if (read(connection_.get(), address, count, bits.data()) != count) return false;
    std::ranges::copy(bits, words_.begin());
    return true;
  }

  bool WriteWords(ModbusPoints points) {
    modbus_t* connection = connection_.get();
    const int address = points[0].address;
    const int count = points.back().end() - address;
    if (!points[0].is_bit()) {
      return (count == 1 ? modbus_write_register(connection, address, words_[0])
                         : modbus_write_registers(connection, address, count, words_.data())) == count;
    }
    std::array<std::uint8_t, kMaxPerModbusRequest> bits{};
    std::ranges::transform(words_, bits.begin(), [](std::uint16_t word) { return word != 0; });
    return (count == 1 ? modbus_write_bit(connection, address, bits[0])
                       : modbus_write_bits(connection, address, count, bits.data())) == count;
  }

  // `rank` 0 is the point's least significant word.
  std::uint16_t& Word(const ModbusPoint& point, int first_address, int rank) {
    const int address = settings_.low_word_first ? point.address + rank : point.end() - 1 - rank;
    return words_[static_cast<std::size_t>(address - first_address)];
  }

  double Unpack(const ModbusPoint& point, int first_address) {
    std::uint64_t bits = 0;
    for (int rank = point.width(); rank-- > 0;) bits = bits << 16U | Word(point, first_address, rank);
    return point.format.Decode(bits);
  }

  void Pack(const ModbusPoint& point, int first_address, Value value) {
    const std::uint64_t bits = point.format.Encode(point.conversion.ToRaw(value));
    for (int rank = 0; rank < point.width(); ++rank)
      Word(point, first_address, rank) = static_cast<std::uint16_t>(bits >> (16 * rank));
  }

  static void Close(modbus_t* connection) {
    modbus_close(connection);
    modbus_free(connection);
  }

  ModbusSettings settings_;
  std::unique_ptr<modbus_t, void (*)(modbus_t*)> connection_{nullptr, Close};
  std::string broken_;  // why there is no connection
  std::chrono::steady_clock::time_point retry_at_;
  std::array<std::uint16_t, kMaxPerModbusRequest> words_{};  // of one request
};

ModbusPoint ReadModbusPoint(Fields& keys, Channel& channel) {
  ModbusPoint point{.where = keys.where()};
  const std::size_t tables = channel.output ? 2 : kModbusTables.size();
  int given = 0;
  for (std::size_t table = 0; table < kModbusTables.size(); ++table) {
    if (keys.Optional(kModbusTables[table]) == nullptr) continue;
    given += table < tables ? 1 : 2;
    point.table = static_cast<ModbusTable>(table);
    point.address = static_cast<int>(keys.Integer(kModbusTables[table], 0, 65535).value_or(0));
  }
  if (given != 1) {
    keys.diagnostics().Error(point.where,
                             fmt::format("{} needs one address: coil{} holding_register", keys.subject(),
                                         channel.output ? " or" : ", discrete_input, input_register or"));
    keys.Abandon();
  } else if (point.is_bit()) {
    channel.type = point.conversion.type = Type::kBool;
  } else {
    point.format = ReadRawFormat(keys, 2).value_or(point.format);
    point.conversion = ReadConversion(keys, channel);
    if (point.end() > 65536) keys.Error("format", "its registers would end beyond address 65535");
  }
  return point;
}

void SortModbusPoints(ModbusSettings& settings, Diagnostics& diagnostics) {
  const auto place = [](const ModbusPoint& point) {
    return std::tuple(point.table, point.address, point.channel);
  };
  std::ranges::sort(settings.inputs, {}, place);
  std::ranges::sort(settings.outputs, {}, place);
  for (std::size_t i = 1; i < settings.outputs.size(); ++i) {
    const ModbusPoint& before = settings.outputs[i - 1];
    const ModbusPoint& point = settings.outputs[i];
    if (point.table == before.table && point.address < before.end())
      diagnostics.Error(point.where, fmt::format("another channel writes address {} too", point.address));
  }
}

}  // namespace

DeviceModel ReadModbusTcpDevice(Fields& fields, LoadContext& /*context*/) {
  const std::size_t errors = fields.diagnostics().count();
  ModbusSettings settings;
  DeviceModel model;
  model.channels = ReadChannelMaps(fields, "holding_register", [&settings](Fields& keys, Channel& channel) {
    ModbusPoint point = ReadModbusPoint(keys, channel);
    point.channel = static_cast<Index>(settings.inputs.size() + settings.outputs.size());
    (channel.output ? settings.outputs : settings.inputs).push_back(point);
  });
  if (fields.diagnostics().count() == errors) SortModbusPoints(settings, fields.diagnostics());
  fields.Required("address");
  settings.server = ReadEndpoint(fields, "address", MODBUS_TCP_DEFAULT_PORT).value_or(Endpoint{});
  settings.unit = static_cast<int>(fields.Integer("unit", 0, 255).value_or(settings.unit));
  if (settings.unit > 247 && settings.unit != MODBUS_TCP_SLAVE)
    fields.Error("unit", "units 248 to 254 are reserved");
  settings.timeout = fields.PositiveDuration("timeout").value_or(settings.timeout);
  if (settings.timeout < std::chrono::milliseconds(1) || settings.timeout > std::chrono::seconds(10))
    fields.Error("timeout", "timeout must be from 1ms to 10s");
  settings.low_word_first = fields.Choice("word_order", {"high_first", "low_first"}) == 1U;
  LinkPace pace{.timeout = settings.timeout};
  ReadPollKeys(fields, pace);
  pace.rewrite = pace.poll;  // feeds the server's watchdog, and restores the outputs after its restart
  ReadRewriteKey(fields, pace);
  model.open = [settings, pace, channels = model.channels](const DeviceStart&) {
    return OpenLink(channels, pace, {std::make_unique<ModbusLink>(settings)});
  };
  return model;
}

}  // namespace takt
