// The kernel's watchdog, which resets the host unless an actor keeps writing TRUE.
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/watchdog.h>
#include <sys/ioctl.h>

#include <atomic>

#include "core/document/load_context.h"
#include "lib/platform/descriptor.h"
#include "node/drivers/device_file.h"
#include "node/link/linked_device.h"
#include "node/link/shared.h"

namespace takt {
namespace {

// To close the file would feed the watchdog, and some would stop. So it stays open over an apply.
struct WatchdogFile {
  Descriptor open;  // from the first TRUE on
};

struct WatchdogSettings {
  std::string path;
  std::optional<std::chrono::seconds> timeout;
  bool disarms_at_exit = true;
  std::shared_ptr<WatchdogFile> file;
};

class WatchdogLink final : public DeviceLink {
 public:
  explicit WatchdogLink(WatchdogSettings settings)
      : settings_(std::move(settings)), file_(settings_.file->open) {}

  LinkAnswer Deliver(std::span<const Index> /*outputs*/, std::span<const std::optional<Value>> values,
                     LinkNews& /*news*/) override {
    if (!values[0]->boolean()) return {};
    const bool arms = !file_;
    if (arms) {
      file_ =
          Descriptor(::open(settings_.path.c_str(), O_WRONLY | O_APPEND | O_NONBLOCK | O_CLOEXEC | O_NOCTTY));
      timeout_is_set_ = false;
    }
    if (!file_) {
      return Failure("open", errno == EBUSY
                                 ? "another program has it; for systemd, set RuntimeWatchdogSec=off"
                                 : DeviceFileError());
    }
    if (!SetTimeout()) {
      const std::string why = ErrorText();
      if (arms) Disarm();
      return Failure("set the timeout of", why + "; `wdctl` shows what it can do");
    }
    if (::write(file_.get(), ".", 1) == 1) return {};
    const int error = errno;
    if (error == ENODEV || error == EPIPE) file_ = {};
    return Failure("feed", ErrorText(error) + "; check its kernel driver");
  }

  void Leave(bool gives_way) override {
    if (gives_way || !file_) return;
    if (settings_.disarms_at_exit) Disarm();
    file_ = {};
  }

 private:
  // An ordinary file or a FIFO, which stands in for the watchdog in a trial, has no timeout.
  bool SetTimeout() {
    if (timeout_is_set_ || !settings_.timeout) return true;
    int seconds = static_cast<int>(settings_.timeout->count());
    timeout_is_set_ = ::ioctl(file_.get(), WDIOC_SETTIMEOUT, &seconds) == 0 || errno == ENOTTY;
    return timeout_is_set_;
  }

  // The kernel stops it if a V is the last that was written before the close.
  void Disarm() {
    std::ignore = ::write(file_.get(), "V", 1);
    file_ = {};
  }

  LinkAnswer Failure(std::string_view verb, const std::string& why) const {
    return {LinkAnswer::Kind::kRefused, fmt::format("cannot {} {}: {}", verb, settings_.path, why)};
  }

  WatchdogSettings settings_;
  Descriptor& file_;
  bool timeout_is_set_ = false;
};

// Keeps a safe value of TRUE from the link, where it would feed the watchdog for an actor that is not well.
class WatchdogDevice final : public Device {
 public:
  WatchdogDevice(std::unique_ptr<Device> linked, std::optional<Duration> timeout)
      : linked_(std::move(linked)), timeout_(timeout) {}

  std::optional<Value> Read(Index /*channel*/, Instant /*at*/) noexcept override { return std::nullopt; }
  bool Write(Index channel, Instant at, Value value) noexcept override {
    if (timeout_ && fed_ && at - *fed_ > *timeout_ / 2) fed_seldom_ = true;
    fed_ = at;
    return linked_->Write(channel, at, value);
  }
  bool WriteSafe(Index channel, Instant at, Value value) noexcept override {
    fed_.reset();
    if (value.boolean()) safe_is_true_ = true;
    return !value.boolean() && linked_->WriteSafe(channel, at, value);
  }
  bool UnderWay(Index channel) const noexcept override { return linked_->UnderWay(channel); }
  bool gives_receipts() const noexcept override { return true; }
  bool Flush(Instant at) noexcept override { return linked_->Flush(at); }
  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override { return linked_->TakeEvent(now); }
  Instant NextEvent() const noexcept override { return linked_->NextEvent(); }
  int event_descriptor() const noexcept override { return linked_->event_descriptor(); }
  void GiveWay() override { linked_->GiveWay(); }
  std::string Close() override { return linked_->Close(); }

  DeviceHealth Health() const override {
    DeviceHealth health = linked_->Health();
    if (fed_seldom_) {
      health.advice =
          "more than half its timeout passed between two writes, so one miss can reset the host; raise "
          "`timeout`, or shorten the actor's period";
    }
    if (safe_is_true_) {
      health.channels[0] = {.failing = true,
                            .problem = "its safe value is TRUE, so it is never fed; write `safe: FALSE`"};
    }
    return health;
  }

 private:
  std::unique_ptr<Device> linked_;
  std::optional<Duration> timeout_;
  std::optional<Instant> fed_;
  std::atomic<bool> fed_seldom_ = false;
  std::atomic<bool> safe_is_true_ = false;
};

std::optional<std::chrono::seconds> ReadWatchdogTimeout(Fields& fields) {
  const std::optional<Duration> timeout = fields.PositiveDuration("timeout");
  if (!timeout) return std::nullopt;
  const auto seconds = std::chrono::floor<std::chrono::seconds>(*timeout);
  if (seconds != *timeout || seconds > std::chrono::hours(1))
    fields.Error("timeout", "a watchdog's timeout is a whole number of seconds, up to 1h");
  return seconds;
}

}  // namespace

DeviceModel ReadWatchdogDevice(Fields& fields, LoadContext& context) {
  WatchdogSettings settings;
  settings.path = context.ResolvePath(fields.Text("path").value_or("/dev/watchdog"), fields.where());
  settings.timeout = ReadWatchdogTimeout(fields);
  settings.disarms_at_exit = fields.Choice("at_exit", {"disarm", "stay_armed"}).value_or(0) == 0;
  const std::string name =
      "watchdog " + (settings.path == "/dev/watchdog" ? "/dev/watchdog0" : settings.path);
  settings.file = SharedByName<WatchdogFile>(name);

  DeviceModel model{.channels = {{.name = "feed", .type = Type::kBool, .output = true}}};
  model.resources.push_back({name, true});
  model.check = [path = settings.path] {
    if (::access(path.c_str(), W_OK) != 0)
      throw std::runtime_error(fmt::format("cannot write {}: {}", path, DeviceFileError()));
  };
  model.open = [settings, name, check = model.check, channels = model.channels](const DeviceStart& start) {
    if (!start.only_safe) check();
    const LinkPace pace{.poll = std::chrono::milliseconds(100)};
    return std::make_unique<WatchdogDevice>(
        OpenLink(channels, pace, {.link = std::make_unique<WatchdogLink>(settings), .line = name}),
        settings.timeout);
  };
  return model;
}

}  // namespace takt
