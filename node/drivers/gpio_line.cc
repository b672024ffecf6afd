#include "node/drivers/gpio_line.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <gpiod.h>

#include <algorithm>
#include <array>
#include <filesystem>

#include "core/value.h"
#include "lib/platform/descriptor.h"

namespace takt {

template <typename Object>
using GpioOwned = std::unique_ptr<Object, void (*)(Object*)>;
using GpioChip = GpioOwned<gpiod_chip>;

struct GpioPlace {
  GpioChip chip;
  unsigned offset = 0;
};

namespace {

constexpr const char* kGpioConsumer = "takt";

// Since Linux 5.7 an edge's timestamp is by the monotonic clock.
GpioEdge GpioEdgeAt(bool level, Duration timestamp) noexcept {
  const Duration age = std::chrono::steady_clock::now().time_since_epoch() - timestamp;
  return {level, std::max(age, Duration::zero())};
}

}  // namespace

// In both versions, an output is requested as it is, and turned into an output by its first write, the safe
// value. Requesting it with any level of our own choice could pulse the actuator.

#ifdef GPIOD_LINE_BULK_MAX_LINES  // libgpiod 1

namespace {

constexpr std::array<int, 4> kGpioBiases{GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_UP,
                                         GPIOD_LINE_REQUEST_FLAG_BIAS_PULL_DOWN,
                                         GPIOD_LINE_REQUEST_FLAG_BIAS_DISABLE, 0};
constexpr std::array<int, 3> kGpioDrives{0, GPIOD_LINE_REQUEST_FLAG_OPEN_DRAIN,
                                         GPIOD_LINE_REQUEST_FLAG_OPEN_SOURCE};
constexpr std::array<int, 3> kGpioEdges{GPIOD_LINE_REQUEST_EVENT_RISING_EDGE,
                                        GPIOD_LINE_REQUEST_EVENT_FALLING_EDGE,
                                        GPIOD_LINE_REQUEST_EVENT_BOTH_EDGES};

std::string GpioChipLabel(gpiod_chip* chip) { return gpiod_chip_label(chip); }
std::int64_t GpioLineCount(gpiod_chip* chip) { return gpiod_chip_num_lines(chip); }

std::int64_t GpioOffsetOf(gpiod_chip* chip, const std::string& name) {
  gpiod_line* line = gpiod_chip_find_line(chip, name.c_str());
  return line == nullptr ? -1 : std::int64_t{gpiod_line_offset(line)};
}

std::string GpioUserOf(const GpioPlace& place) {
  gpiod_line* line = gpiod_chip_get_line(place.chip.get(), place.offset);
  const char* user = line == nullptr ? nullptr : gpiod_line_consumer(line);
  return user == nullptr ? "" : user;
}

}  // namespace

class GpioLine::Request {
 public:
  explicit Request(GpioPlace place) : place_(std::move(place)) {}
  const GpioPlace& place() const { return place_; }

  // Sets errno if it fails.
  bool Make(const GpioLineSettings& settings) {
    flags_ = (settings.active_low ? GPIOD_LINE_REQUEST_FLAG_ACTIVE_LOW : 0) |
             kGpioBiases[static_cast<std::size_t>(settings.bias)] |
             kGpioDrives[static_cast<std::size_t>(settings.drive)];
    gpiod_line_request_config request{kGpioConsumer, GPIOD_LINE_REQUEST_DIRECTION_INPUT, flags_};
    if (settings.edge) request.request_type = kGpioEdges[static_cast<std::size_t>(*settings.edge)];
    if (settings.output) request = {kGpioConsumer, GPIOD_LINE_REQUEST_DIRECTION_AS_IS, 0};
    line_ = gpiod_chip_get_line(place_.chip.get(), place_.offset);
    return line_ != nullptr && gpiod_line_request(line_, &request, 0) == 0;
  }

  int Get() noexcept { return gpiod_line_get_value(line_); }
  bool Set(bool level) noexcept { return gpiod_line_set_value(line_, level ? 1 : 0) == 0; }
  bool StartDriving(bool level) noexcept {
    return gpiod_line_set_config(line_, GPIOD_LINE_REQUEST_DIRECTION_OUTPUT, flags_, level ? 1 : 0) == 0;
  }

  int descriptor() const noexcept { return gpiod_line_event_get_fd(line_); }

  std::optional<GpioEdge> TakeEdge() const noexcept {
    gpiod_line_event event{};
    if (gpiod_line_event_read_fd(descriptor(), &event) != 0) return std::nullopt;
    return GpioEdgeAt(event.event_type == GPIOD_LINE_EVENT_RISING_EDGE,
                      std::chrono::seconds(event.ts.tv_sec) + Duration(event.ts.tv_nsec));
  }

 private:
  GpioPlace place_;  // closing the chip releases the line
  gpiod_line* line_ = nullptr;
  int flags_ = 0;
};

#else  // libgpiod 2

namespace {

constexpr std::array kGpioBiases{GPIOD_LINE_BIAS_PULL_UP, GPIOD_LINE_BIAS_PULL_DOWN, GPIOD_LINE_BIAS_DISABLED,
                                 GPIOD_LINE_BIAS_AS_IS};
constexpr std::array kGpioDrives{GPIOD_LINE_DRIVE_PUSH_PULL, GPIOD_LINE_DRIVE_OPEN_DRAIN,
                                 GPIOD_LINE_DRIVE_OPEN_SOURCE};
constexpr std::array kGpioEdges{GPIOD_LINE_EDGE_RISING, GPIOD_LINE_EDGE_FALLING, GPIOD_LINE_EDGE_BOTH};

template <typename Object>
GpioOwned<Object> OwnGpio(Object* object, void (*release)(Object*)) {
  Checked(object == nullptr ? -1 : 0, "cannot set up a GPIO line");
  return {object, release};
}

std::string GpioChipLabel(gpiod_chip* chip) {
  return gpiod_chip_info_get_label(OwnGpio(gpiod_chip_get_info(chip), gpiod_chip_info_free).get());
}

std::int64_t GpioLineCount(gpiod_chip* chip) {
  const auto info = OwnGpio(gpiod_chip_get_info(chip), gpiod_chip_info_free);
  return static_cast<std::int64_t>(gpiod_chip_info_get_num_lines(info.get()));
}

std::int64_t GpioOffsetOf(gpiod_chip* chip, const std::string& name) {
  return gpiod_chip_get_line_offset_from_name(chip, name.c_str());
}

std::string GpioUserOf(const GpioPlace& place) {
  const auto info = OwnGpio(gpiod_chip_get_line_info(place.chip.get(), place.offset), gpiod_line_info_free);
  const char* user = gpiod_line_info_get_consumer(info.get());
  return user == nullptr ? "" : user;
}

gpiod_line_value GpioValue(bool level) noexcept {
  return level ? GPIOD_LINE_VALUE_ACTIVE : GPIOD_LINE_VALUE_INACTIVE;
}

// The setters refuse only what is no value of their enums.
GpioOwned<gpiod_line_config> GpioConfig(unsigned offset, const GpioLineSettings& settings,
                                        gpiod_line_direction direction, bool level = false) {
  const auto line = OwnGpio(gpiod_line_settings_new(), gpiod_line_settings_free);
  gpiod_line_settings_set_direction(line.get(), direction);
  gpiod_line_settings_set_output_value(line.get(), GpioValue(level));
  gpiod_line_settings_set_active_low(line.get(), settings.active_low);
  gpiod_line_settings_set_bias(line.get(), kGpioBiases[static_cast<std::size_t>(settings.bias)]);
  gpiod_line_settings_set_drive(line.get(), kGpioDrives[static_cast<std::size_t>(settings.drive)]);
  if (settings.edge)
    gpiod_line_settings_set_edge_detection(line.get(), kGpioEdges[static_cast<std::size_t>(*settings.edge)]);
  auto config = OwnGpio(gpiod_line_config_new(), gpiod_line_config_free);
  Checked(gpiod_line_config_add_line_settings(config.get(), &offset, 1, line.get()),
          "cannot set up a GPIO line");
  return config;
}

}  // namespace

class GpioLine::Request {
 public:
  explicit Request(GpioPlace place) : place_(std::move(place)) {}
  const GpioPlace& place() const { return place_; }

  // Sets errno if it fails.
  bool Make(const GpioLineSettings& settings) {
    if (settings.output) {
      drive_low_ = GpioConfig(place_.offset, settings, GPIOD_LINE_DIRECTION_OUTPUT, false);
      drive_high_ = GpioConfig(place_.offset, settings, GPIOD_LINE_DIRECTION_OUTPUT, true);
    }
    const auto config = settings.output ? GpioConfig(place_.offset, {}, GPIOD_LINE_DIRECTION_AS_IS)
                                        : GpioConfig(place_.offset, settings, GPIOD_LINE_DIRECTION_INPUT);
    const auto consumer = OwnGpio(gpiod_request_config_new(), gpiod_request_config_free);
    gpiod_request_config_set_consumer(consumer.get(), kGpioConsumer);
    line_.reset(gpiod_chip_request_lines(place_.chip.get(), consumer.get(), config.get()));
    return line_ != nullptr;
  }

  int Get() noexcept { return gpiod_line_request_get_value(line_.get(), place_.offset); }
  bool Set(bool level) noexcept {
    return gpiod_line_request_set_value(line_.get(), place_.offset, GpioValue(level)) == 0;
  }
  bool StartDriving(bool level) noexcept {
    return gpiod_line_request_reconfigure_lines(line_.get(), (level ? drive_high_ : drive_low_).get()) == 0;
  }

  int descriptor() const noexcept { return gpiod_line_request_get_fd(line_.get()); }

  std::optional<GpioEdge> TakeEdge() const noexcept {
    if (gpiod_line_request_read_edge_events(line_.get(), edges_.get(), 1) != 1) return std::nullopt;
    gpiod_edge_event* event = gpiod_edge_event_buffer_get_event(edges_.get(), 0);
    return GpioEdgeAt(gpiod_edge_event_get_event_type(event) == GPIOD_EDGE_EVENT_RISING_EDGE,
                      Duration(static_cast<Duration::rep>(gpiod_edge_event_get_timestamp_ns(event))));
  }

 private:
  GpioPlace place_;
  GpioOwned<gpiod_line_request> line_{nullptr, gpiod_line_request_release};
  // Made beforehand, since the real-time path must not allocate.
  GpioOwned<gpiod_line_config> drive_low_{nullptr, gpiod_line_config_free};
  GpioOwned<gpiod_line_config> drive_high_{nullptr, gpiod_line_config_free};
  GpioOwned<gpiod_edge_event_buffer> edges_ =
      OwnGpio(gpiod_edge_event_buffer_new(1), gpiod_edge_event_buffer_free);
};

#endif

namespace {

// Sets errno if there is none: EACCES if a chip that this user may not open could be the one.
GpioChip GpioChipLabelled(const std::string& label) {
  int cause = ENOENT;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator("/dev", ignored)) {
    if (!entry.path().filename().string().starts_with("gpiochip")) continue;
    GpioChip chip(gpiod_chip_open(entry.path().c_str()), gpiod_chip_close);
    if (!chip && errno == EACCES) cause = EACCES;
    if (chip && GpioChipLabel(chip.get()) == label) return chip;
  }
  errno = cause;
  return {nullptr, gpiod_chip_close};
}

GpioChip OpenGpioChip(const std::string& name) {
  const bool is_number = !name.empty() && name.find_first_not_of("0123456789") == std::string::npos;
  const bool is_path = name.starts_with('/');
  const std::string path = is_path ? name : (is_number ? "/dev/gpiochip" : "/dev/") + name;
  GpioChip chip(gpiod_chip_open(path.c_str()), gpiod_chip_close);
  if (!chip && !is_path && !is_number && errno != EACCES) chip = GpioChipLabelled(name);
  if (chip) return chip;
  const int cause = errno;
  throw std::runtime_error(fmt::format("cannot open GPIO chip {}: {}; {}", name, ErrorText(cause),
                                       cause == EACCES ? "add this user to the group that owns /dev/gpiochip*"
                                                       : "`gpiodetect` lists the chips"));
}

GpioPlace FindGpioLine(const std::string& chip_name, const std::string& line) {
  GpioChip chip = OpenGpioChip(chip_name);
  const std::optional<Value> number = ParseValue(Type::kDint, line).value;
  const std::int64_t offset = number ? number->integer() : GpioOffsetOf(chip.get(), line);
  if (offset < 0 || offset >= GpioLineCount(chip.get()))
    throw std::runtime_error(
        fmt::format("GPIO chip {} has no line {}; `gpioinfo` lists them", chip_name, line));
  return {std::move(chip), static_cast<unsigned>(offset)};
}

}  // namespace

GpioLine::GpioLine(const std::string& chip, const GpioLineSettings& settings)
    : request_(std::make_unique<Request>(FindGpioLine(chip, settings.line))) {
  if (!request_->Make(settings)) {
    const int cause = errno;
    const std::string user = cause == EBUSY ? GpioUserOf(request_->place()) : "";
    throw std::runtime_error(fmt::format("cannot use line {} of GPIO chip {}: {}", settings.line, chip,
                                         user.empty() ? ErrorText(cause) : fmt::format("'{}' has it", user)));
  }
  if (settings.edge) Checked(::fcntl(edge_descriptor(), F_SETFL, O_NONBLOCK), "cannot watch a GPIO line");
}

GpioLine::GpioLine(GpioLine&& other) noexcept = default;
GpioLine& GpioLine::operator=(GpioLine&& other) noexcept = default;
GpioLine::~GpioLine() = default;

std::optional<bool> GpioLine::Get() noexcept {
  const int level = request_->Get();
  return level < 0 ? std::nullopt : std::optional(level != 0);
}

bool GpioLine::Set(bool level) noexcept {
  if (driving_) return request_->Set(level);
  driving_ = request_->StartDriving(level);
  return driving_;
}

int GpioLine::edge_descriptor() const noexcept { return request_->descriptor(); }

std::optional<GpioEdge> GpioLine::TakeEdge() const noexcept { return request_->TakeEdge(); }

void RequireGpioLine(const std::string& chip, const GpioLineSettings& settings) {
  FindGpioLine(chip, settings.line);
}

}  // namespace takt
