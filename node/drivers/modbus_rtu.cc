// A Modbus RTU client. The units of one serial port take turns.
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/major.h>
#include <poll.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>
#include <termios.h>

#include <condition_variable>
#include <filesystem>
#include <mutex>
#include <utility>

#include "core/document/load_context.h"
#include "lib/platform/descriptor.h"
#include "node/drivers/modbus_link.h"
#include "node/link/linked_device.h"
#include "node/link/shared.h"

namespace takt {
namespace {

constexpr std::size_t kRtuFraming = 3;  // bytes: the unit before, and the CRC after
constexpr Duration kRtuLongestFirstSilence = std::chrono::milliseconds(250);

struct RtuFormat {
  int baud = 19200;
  char parity = 'E';
  int stop_bits = 1;
  bool rs485 = false;

  bool operator==(const RtuFormat&) const = default;
  std::string Describe() const {
    return fmt::format("{} baud 8{}{}{}", baud, parity, stop_bits, rs485 ? " and rs485" : "");
  }
  Duration TimeOf(std::size_t bytes) const {
    const int bits = 9 + (parity == 'N' ? 0 : 1) + stop_bits;
    return Duration(std::chrono::seconds(1)) * static_cast<std::int64_t>(bytes) * bits / baud;
  }
  // Between frames, as the standard has it.
  Duration Silence() const { return std::max<Duration>(TimeOf(7) / 2, std::chrono::microseconds(1750)); }
};

struct RtuUnit {
  std::string path;
  RtuFormat format;
  int number = 1;
  Duration timeout{};
};

// Grants turns in the order in which they were asked for. A mutex would let a busy thread keep them all.
class RtuQueue {
 public:
  void lock() {
    std::unique_lock lock(mutex_);
    const std::uint64_t ticket = next_++;
    changed_.wait(lock, [&] { return serving_ == ticket; });
  }
  void unlock() {
    const std::lock_guard lock(mutex_);
    ++serving_;
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::uint64_t next_ = 0;
  std::uint64_t serving_ = 0;
};

// Its units share a thread, unless they call it by different names and it was not there at their start.
class RtuPort {
 public:
  // Throws if the port cannot be opened.
  void Prepare(const RtuUnit& unit) {
    const std::lock_guard turn(queue_);
    if (!claim_) Open(unit);
  }

  // RTU has no transaction numbers, so a late answer looks like that of the next request. After a request has
  // gone unanswered, the unit's first answer is therefore dropped, as a garbled one is. The request is
  // repeated once the line has been silent for the timeout. Throws if the port fails.
  ModbusReply Ask(const RtuUnit& unit, const ModbusRequest& request) {
    const std::lock_guard turn(queue_);
    Open(unit);
    ModbusReply reply;
    const bool doubted = std::exchange(owes_answer_[static_cast<std::size_t>(unit.number)], true);
    int error = Exchange(unit, request, {}, reply);
    if (error == 0 ? doubted : error != ETIMEDOUT && error != EBUSY) {
      heard_ = LinkClock::now();
      error = Exchange(unit, request, unit.timeout, reply);
    }
    if (error != 0) return {{LinkAnswer::Kind::kSilent, Explain(unit, error)}};
    owes_answer_[static_cast<std::size_t>(unit.number)] = false;
    return reply;
  }

 private:
  // The format changes from request to request while an apply has both an old and a new device open.
  void Open(const RtuUnit& unit) {
    if (context_ && format_ == unit.format) return;
    context_.reset();
    const bool first = !claim_;
    if (first) Claim(unit);
    format_ = unit.format;
    context_.reset(modbus_new_rtu(unit.path.c_str(), format_.baud, format_.parity, 8, format_.stop_bits));
    Unsettle();
    if (modbus_connect(context_.get()) != 0)
      Fail(unit,
           fmt::format("{}; check that it is a serial port, and can do {}", ErrorText(), format_.Describe()));
    if (format_.parity != 'N' && DropsParity())
      Fail(unit, "it cannot do parity; use another port, or set `parity: none` here and in the devices");
    if (format_.rs485 && modbus_rtu_set_serial_mode(context_.get(), MODBUS_RTU_RS485) != 0)
      Fail(unit, "it has no RS-485 mode; leave out `rs485` for an adapter that switches direction by itself");
    heard_ = LinkClock::now();
    // The port's last user may have died with a request under way.
    if (first) AwaitSilence(unit, std::min(unit.timeout, kRtuLongestFirstSilence));
  }

  // A pseudo-terminal has no parity. If that is the only change, as it is after a process has died and left
  // its settings behind, tcsetattr fails.
  void Unsettle() const {
    termios settings{};
    if (::tcgetattr(claim_.get(), &settings) != 0) return;
    settings.c_iflag |= IGNBRK;
    ::tcsetattr(claim_.get(), TCSANOW, &settings);
  }

  // Whether it is a real port that took all settings but that.
  bool DropsParity() const {
    termios settings{};
    unsigned number = 0;
    if (::ioctl(claim_.get(), TIOCGDEV, &number) != 0 || major(number) == UNIX98_PTY_SLAVE_MAJOR)
      return false;
    return ::tcgetattr(claim_.get(), &settings) == 0 && (settings.c_cflag & PARENB) == 0;
  }

  // Before its settings are touched. The kernel frees the lock of a process that dies, which TIOCEXCL does
  // not promise.
  void Claim(const RtuUnit& unit) {
    claim_ = Descriptor(::open(unit.path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
    if (claim_ && ::flock(claim_.get(), LOCK_EX | LOCK_NB) == 0) return;
    const int error = errno;
    if (error == EWOULDBLOCK || error == EBUSY)
      Fail(unit, "another program uses it; end that, since a line has one client");
    const bool denied = error == EACCES || error == EPERM;
    Fail(unit, ErrorText(error) + (denied ? "; add the node's user to the port's group, usually dialout"
                                          : "; check `port`, and that the adapter is plugged in"));
  }

  [[noreturn]] void Fail(const RtuUnit& unit, const std::string& why) {
    context_.reset();
    claim_ = {};
    throw std::runtime_error(fmt::format("cannot use serial port {}: {}", unit.path, why));
  }
  [[noreturn]] void FailAsGone(const RtuUnit& unit) {
    Fail(unit, "it has gone away; check that the adapter is plugged in");
  }

  // Drops what comes meanwhile. False if that goes on for the timeout.
  bool AwaitSilence(const RtuUnit& unit, Duration silence) {
    const LinkClock::time_point limit = LinkClock::now() + unit.timeout;
    pollfd watched{modbus_get_socket(context_.get()), POLLIN, 0};
    std::array<char, MODBUS_RTU_MAX_ADU_LENGTH> dropped{};
    while (heard_ <= limit) {
      const Duration left = std::max<Duration>(heard_ + silence - LinkClock::now(), {});
      const timespec wait{left.count() / 1'000'000'000, left.count() % 1'000'000'000};
      if (::ppoll(&watched, 1, &wait, nullptr) == 0) return true;
      if (::read(watched.fd, dropped.data(), dropped.size()) <= 0 && (watched.revents & ~POLLIN) != 0)
        FailAsGone(unit);
      heard_ = LinkClock::now();
    }
    return false;
  }

  // Returns an error number, or zero.
  int Exchange(const RtuUnit& unit, const ModbusRequest& request, Duration silence, ModbusReply& reply) {
    if (!AwaitSilence(unit, std::max(silence, format_.Silence()))) return EBUSY;
    ModbusBytes frame{static_cast<std::uint8_t>(unit.number)};
    std::ranges::copy(request.bytes(), std::back_inserter(frame));
    modbus_set_slave(context_.get(), unit.number);
    SetModbusTimeout(context_.get(), unit.timeout + format_.TimeOf(request.bytes().size() +
                                                                   request.AnswerSize() + 2 * kRtuFraming));
    ModbusBytes answer(MODBUS_MAX_ADU_LENGTH);
    if (modbus_send_raw_request(context_.get(), frame.data(), static_cast<int>(frame.size())) < 0)
      FailAsGone(unit);
    const int size = modbus_receive_confirmation(context_.get(), answer.data());
    const int error = size < 0 ? errno : 0;
    heard_ = LinkClock::now();
    if (error != 0 && error != ETIMEDOUT && error < MODBUS_ENOBASE) FailAsGone(unit);
    if (error != 0) return error;
    if (std::cmp_less_equal(size, kRtuFraming) || answer[0] != unit.number) return EMBBADSLAVE;
    reply.answer.assign(answer.begin() + 1, answer.begin() + size - 2);
    return request.Fits(reply.answer) ? 0 : EMBBADDATA;
  }

  std::string Explain(const RtuUnit& unit, int error) const {
    if (error == ETIMEDOUT) {
      return fmt::format(
          "it timed out after {}; check `unit`, the wiring and that the device is set to {}, or raise "
          "`timeout`",
          FormatDuration(unit.timeout), format_.Describe());
    }
    if (error == EBUSY)
      return "the line is never silent; check its bias resistors, and that it has no other client";
    if (error == EMBBADSLAVE)
      return "the answer is from another unit; check that the line has no other client, or raise `timeout`";
    return fmt::format(
        "{}; check the wiring and the terminators, that the device is set to {}, and that no two have the "
        "same `unit`",
        error == EMBBADCRC ? "its answer has a wrong CRC" : "its answer does not fit the request",
        format_.Describe());
  }

  RtuQueue queue_;
  Descriptor claim_;
  ModbusContext context_;
  RtuFormat format_;
  LinkClock::time_point heard_;  // when the line was last in use
  std::array<bool, 256> owes_answer_{};
};

// The same for all names of a port that is there.
std::string RtuPortName(const std::string& path) {
  std::error_code error;
  const std::filesystem::path real = std::filesystem::canonical(path, error);
  return "serial port " + (error ? path : real.string());
}

class ModbusRtu final : public ModbusTransport {
 public:
  explicit ModbusRtu(RtuUnit unit) : unit_(std::move(unit)) {}

  void Prepare() override { Port().Prepare(unit_); }
  ModbusReply Ask(const ModbusRequest& request) override {
    try {
      return Port().Ask(unit_, request);
    } catch (const std::runtime_error& error) {
      return {{LinkAnswer::Kind::kDown, error.what()}};
    }
  }
  std::uint64_t connection() const override { return connection_; }

 private:
  // A link in /dev/serial may lead to another port after its adapter was replugged.
  RtuPort& Port() {
    if (std::string name = RtuPortName(unit_.path); name != port_name_) {
      port_ = SharedByName<RtuPort>(name);
      port_name_ = std::move(name);
      ++connection_;
    }
    return *port_;
  }

  RtuUnit unit_;
  std::string port_name_;
  std::shared_ptr<RtuPort> port_;
  std::uint64_t connection_ = 0;
};

RtuFormat ReadRtuFormat(Fields& fields) {
  // libmodbus would use 9600 in place of a rate that it does not know.
  const std::vector<std::string> rates{"300",    "600",    "1200",   "2400",   "4800",
                                       "9600",   "19200",  "38400",  "57600",  "115200",
                                       "230400", "460800", "500000", "921600", "1000000"};
  RtuFormat format;
  if (const auto rate = fields.Choice("baud", rates)) format.baud = std::stoi(rates[*rate]);
  if (const auto parity = fields.Choice("parity", {"even", "odd", "none"}))
    format.parity = std::string_view("EON")[*parity];
  format.stop_bits = static_cast<int>(fields.Integer("stop_bits", 1, 2).value_or(format.stop_bits));
  format.rs485 = fields.Flag("rs485").value_or(format.rs485);
  return format;
}

}  // namespace

DeviceModel ReadModbusRtuDevice(Fields& fields, LoadContext& context) {
  ModbusSettings settings = ReadModbusSettings(fields);
  const std::optional<std::string> port = ReadText(fields.Required("port"), fields.diagnostics());
  if (port && port->empty()) fields.Error("port", "port needs a path, such as /dev/ttyUSB0");
  const RtuUnit unit{
      std::filesystem::path(context.ResolvePath(port.value_or(""), fields.where())).lexically_normal(),
      ReadRtuFormat(fields), static_cast<int>(fields.Integer("unit", 1, 247).value_or(1)),
      settings.pace.timeout};
  // A request may have to wait for silence, and be repeated.
  std::size_t bytes = 32;
  for (const ModbusPoint& point : settings.points) bytes += point.format.bytes;
  settings.pace.timeout =
      2 * (unit.timeout + unit.format.TimeOf(std::min<std::size_t>(bytes, MODBUS_RTU_MAX_ADU_LENGTH)));
  const std::string name = fmt::format("unit {} at {}", unit.number, unit.path);
  DeviceModel model;
  model.channels = settings.channels;
  model.resources = settings.Resources(name);
  model.resources.push_back({.name = "serial port " + unit.path, .settings = unit.format.Describe()});
  model.open = [settings, unit, name](const DeviceStart& start) {
    return OpenLink(settings.channels, settings.pace,
                    {MakeModbusLink(settings, name, std::make_unique<ModbusRtu>(unit)),
                     settings.Served(start), RtuPortName(unit.path)});
  };
  return model;
}

}  // namespace takt
