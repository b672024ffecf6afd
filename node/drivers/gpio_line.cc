#include "node/drivers/gpio_line.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <gpiod.h>

#include <array>

#include "core/value.h"
#include "lib/platform/descriptor.h"

namespace takt {
namespace {

constexpr std::array<int, 4> kGpioBiasFlags{GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_UP,
                                            GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_DOWN,
                                            GPIOD_LINE_REQUEST_FLAG_BIAS_DISABLE, 0};
constexpr std::array<int, 3> kGpioDriveFlags{0, GPIOD_LINE_REQUEST_FLAG_OPEN_DRAIN,
                                             GPIOD_LINE_REQUEST_FLAG_OPEN_SOURCE};
constexpr std::array<int, 3> kGpioEdgeRequests{GPIOD_LINE_REQUEST_EVENT_RISING_EDGE,
                                               GPIOD_LINE_REQUEST_EVENT_FALLING_EDGE,
                                               GPIOD_LINE_REQUEST_EVENT_BOTH_EDGES};

gpiod_line* FindGpioLine(gpiod_chip* chip, const std::string& line) {
  const std::optional<Value> number = ParseValue(Type::kDint, line).value;
  return number ? gpiod_chip_get_line(chip, static_cast<unsigned>(number->integer()))
                : gpiod_chip_find_line(chip, line.c_str());
}

}  // namespace

GpioLine::GpioLine(const std::string& chip, const GpioLineSettings& settings)
    : chip_(gpiod_chip_open_lookup(chip.c_str()), gpiod_chip_close) {
  if (!chip_) {
    const char* remedy = errno == EACCES ? "add this user to the group that owns /dev/gpiochip*"
                                         : "`gpiodetect` lists the chips";
    throw std::runtime_error(fmt::format("cannot open GPIO chip {}: {}; {}", chip, ErrorText(), remedy));
  }
  line_ = FindGpioLine(chip_.get(), settings.line);
  if (line_ == nullptr)
    throw std::runtime_error(
        fmt::format("GPIO chip {} has no line {}; `gpioinfo` lists them", chip, settings.line));

  flags_ = (settings.active_low ? GPIOD_LINE_REQUEST_FLAG_ACTIVE_LOW : 0) |
           kGpioBiasFlags[static_cast<std::size_t>(settings.bias)] |
           kGpioDriveFlags[static_cast<std::size_t>(settings.drive)];
  gpiod_line_request_config request{"takt", GPIOD_LINE_REQUEST_DIRECTION_INPUT, flags_};
  if (settings.edge) request.request_type = kGpioEdgeRequests[static_cast<std::size_t>(*settings.edge)];
  // An output is left as it is until its first write, the safe value: requesting it with any level of our
  // own choice could pulse the actuator.
  if (settings.output) request = {"takt", GPIOD_LINE_REQUEST_DIRECTION_AS_IS, 0};
  if (gpiod_line_request(line_, &request, 0) != 0) {
    const char* user = errno == EBUSY ? gpiod_line_consumer(line_) : nullptr;
    throw std::runtime_error(fmt::format("cannot use line {} of GPIO chip {}: {}", settings.line, chip,
                                         user != nullptr ? fmt::format("'{}' has it", user) : ErrorText()));
  }
  if (settings.edge) Checked(::fcntl(edge_descriptor(), F_SETFL, O_NONBLOCK), "cannot watch a GPIO line");
}

std::optional<bool> GpioLine::Get() noexcept {
  const int level = gpiod_line_get_value(line_);
  return level < 0 ? std::nullopt : std::optional(level != 0);
}

bool GpioLine::Set(bool level) noexcept {
  if (driving_) return gpiod_line_set_value(line_, level ? 1 : 0) == 0;
  driving_ = gpiod_line_set_config(line_, GPIOD_LINE_REQUEST_DIRECTION_OUTPUT, flags_, level ? 1 : 0) == 0;
  return driving_;
}

int GpioLine::edge_descriptor() const noexcept { return gpiod_line_event_get_fd(line_); }

std::optional<GpioEdge> GpioLine::TakeEdge() const noexcept {
  gpiod_line_event event{};
  if (gpiod_line_event_read_fd(edge_descriptor(), &event) != 0) return std::nullopt;
  // Since Linux 5.7 the timestamp is by the monotonic clock.
  const Duration now = std::chrono::steady_clock::now().time_since_epoch();
  const Duration age = now - std::chrono::seconds(event.ts.tv_sec) - Duration(event.ts.tv_nsec);
  return GpioEdge{event.event_type == GPIOD_LINE_EVENT_RISING_EDGE, std::max(age, Duration::zero())};
}

}  // namespace takt
