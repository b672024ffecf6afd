#include "node/drivers/background_device.h"

#include <fmt/core.h>
#include <poll.h>
#include <pthread.h>
#include <spdlog/spdlog.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <csignal>
#include <semaphore>
#include <thread>

#include "lib/platform/descriptor.h"
#include "node/drivers/newest.h"

namespace takt {
namespace {

using LinkClock = std::chrono::steady_clock;
using DeviceOutputs = std::vector<std::optional<Value>>;

constexpr Duration kLastDelivery = std::chrono::seconds(1);

// Logs each change of a link's health, but at most one a second. It keeps the logger alive, since a thread
// that was left behind may wake while the process exits.
class LinkLog {
 public:
  explicit LinkLog(std::string subject) : subject_(std::move(subject)) {}

  void Note(const std::string& problem) {
    if (problem == logged_ || LinkClock::now() < quiet_until_) return;
    if (problem.empty()) {
      logger_->info("{} works again", subject_);
    } else {
      logger_->warn("{}: {}", subject_, problem);
    }
    logged_ = problem;
    quiet_until_ = LinkClock::now() + std::chrono::seconds(1);
  }

 private:
  std::shared_ptr<spdlog::logger> logger_ = spdlog::default_logger();
  std::string subject_;
  std::string logged_;
  LinkClock::time_point quiet_until_;
};

// What the latch thread and the link's thread share. The link's thread keeps it alive, since a thread that
// hangs in a system call has to be left behind.
struct LinkExchange {
  LinkExchange(std::size_t channels, const LinkPace& link_pace)
      : pace(link_pace), readings(std::vector<DeviceReading>(channels)), outputs(DeviceOutputs(channels)) {}

  const LinkPace pace;
  Newest<std::vector<DeviceReading>> readings;
  Newest<DeviceOutputs> outputs;
  Descriptor wake{Checked(::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC), "cannot make an eventfd")};
  std::atomic<bool> delivering = true;
  std::atomic<LinkClock::time_point> busy_since = LinkClock::time_point::max();
  std::atomic<bool> closing = false;
  std::binary_semaphore started{0};
  std::binary_semaphore ended{0};
  std::string last_problem;  // why the last outputs did not arrive; to be read after `ended`
};

class LinkThread {
 public:
  LinkThread(const std::string& subject, std::shared_ptr<LinkExchange> exchange,
             std::unique_ptr<DeviceLink> link)
      : log_(subject),
        exchange_(std::move(exchange)),
        link_(std::move(link)),
        readings_(exchange_->readings.draft()) {}

  void operator()() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
    pthread_setname_np(pthread_self(), "takt-device");
    Cycle(false);
    exchange_->started.release();
    while (!exchange_->closing) {
      const bool readable = Wait();
      if (!exchange_->closing) Cycle(readable);
    }
    DeliverLast();
    link_.reset();
    exchange_->ended.release();
  }

 private:
  void Cycle(bool readable) {
    const LinkClock::time_point now = LinkClock::now();
    const bool due = now >= next_poll_;
    exchange_->busy_since = now;
    if (exchange_->outputs.Take() || (due && (exchange_->pace.repeat_outputs || !undelivered_.empty())))
      Deliver();
    if (due || readable) {
      unfetched_ = link_->Fetch(readings_);
      exchange_->readings.draft() = readings_;
      exchange_->readings.Publish();
    }
    exchange_->busy_since = LinkClock::time_point::max();
    if (due) next_poll_ = std::max(next_poll_ + exchange_->pace.poll, now + exchange_->pace.poll / 2);
    log_.Note(undelivered_.empty() ? unfetched_ : undelivered_);
  }

  void Deliver() {
    undelivered_ = link_->Deliver(exchange_->outputs.taken());
    exchange_->delivering = undelivered_.empty();
  }

  // Returns whether the link has something to fetch.
  bool Wait() {
    const Duration left = std::max<Duration>(next_poll_ - LinkClock::now(), {});
    const timespec timeout{left.count() / 1'000'000'000, left.count() % 1'000'000'000};
    std::array<pollfd, 2> watched{{{exchange_->wake.get(), POLLIN, 0}, {link_->descriptor(), POLLIN, 0}}};
    ::ppoll(watched.data(), watched.size(), &timeout, nullptr);
    eventfd_t count = 0;
    if (watched[0].revents != 0) ::eventfd_read(exchange_->wake.get(), &count);
    return watched[1].revents != 0;
  }

  void DeliverLast() {
    const LinkClock::time_point deadline = LinkClock::now() + kLastDelivery;
    if (exchange_->outputs.Take()) Deliver();
    if (std::ranges::none_of(exchange_->outputs.taken(), &std::optional<Value>::has_value)) return;
    while (!undelivered_.empty() && LinkClock::now() < deadline) {
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
      Deliver();
    }
    exchange_->last_problem = undelivered_;
  }

  LinkLog log_;
  std::shared_ptr<LinkExchange> exchange_;
  std::unique_ptr<DeviceLink> link_;
  std::vector<DeviceReading> readings_;
  LinkClock::time_point next_poll_;
  std::string undelivered_;  // why the last delivery failed
  std::string unfetched_;
};

class BackgroundDevice final : public Device {
 public:
  BackgroundDevice(std::string subject, std::size_t channels, const LinkPace& pace,
                   std::unique_ptr<DeviceLink> link)
      : subject_(std::move(subject)),
        exchange_(std::make_shared<LinkExchange>(channels, pace)),
        staged_(channels),
        thread_(LinkThread(subject_, exchange_, std::move(link))) {
    if (!exchange_->started.try_acquire_for(std::chrono::seconds(1)))
      spdlog::warn("{} is slow to answer", subject_);
  }

  ~BackgroundDevice() override {
    if (!thread_.joinable()) return;
    const std::string problem = Close();
    if (problem.empty()) return;
    const bool written = std::ranges::any_of(staged_, &std::optional<Value>::has_value);
    spdlog::error("{}{}: {}", subject_, written ? " may not have got its safe values" : "", problem);
  }

  std::string Close() override {
    exchange_->closing = true;
    ::eventfd_write(exchange_->wake.get(), 1);
    if (!exchange_->ended.try_acquire_for(2 * kLastDelivery)) {
      thread_.detach();
      return "it hangs";
    }
    thread_.join();
    return exchange_->last_problem;
  }

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    // All that is read at one instant comes from one poll or packet.
    if (std::exchange(read_at_, at) != at) exchange_->readings.Take();
    const DeviceReading& reading = exchange_->readings.taken()[channel];
    return LinkClock::now() - reading.taken <= exchange_->pace.max_age ? reading.value : std::nullopt;
  }

  bool Write(Index channel, Instant /*at*/, Value value) noexcept override {
    staged_[channel] = value;
    return exchange_->delivering &&
           exchange_->busy_since.load() >= LinkClock::now() - exchange_->pace.max_age;
  }

  bool Flush(Instant /*at*/) noexcept override {
    std::ranges::copy(staged_, exchange_->outputs.draft().begin());
    exchange_->outputs.Publish();
    return ::eventfd_write(exchange_->wake.get(), 1) == 0;
  }

 private:
  std::string subject_;
  std::shared_ptr<LinkExchange> exchange_;
  DeviceOutputs staged_;
  Instant read_at_ = kNever;
  std::thread thread_;
};

class JoinedDevice final : public Device {
 public:
  JoinedDevice(std::unique_ptr<Device> inputs, std::unique_ptr<Device> outputs)
      : inputs_(std::move(inputs)), outputs_(std::move(outputs)) {}

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    return inputs_->Read(channel, at);
  }
  bool Write(Index channel, Instant at, Value value) noexcept override {
    return outputs_->Write(channel, at, value);
  }
  bool Flush(Instant at) noexcept override { return outputs_->Flush(at); }
  std::string Close() override { return outputs_->Close(); }

 private:
  std::unique_ptr<Device> inputs_;
  std::unique_ptr<Device> outputs_;  // destroyed first: safe values must not wait for a read that hangs
};

}  // namespace

LinkPace ReadLinkPace(Fields& fields) {
  LinkPace pace;
  pace.poll = fields.PositiveDuration("poll").value_or(pace.poll);
  if (pace.poll < std::chrono::microseconds(100)) fields.Error("poll", "poll must be at least 100us");
  pace.max_age = fields.PositiveDuration("max_age").value_or(std::max(pace.max_age, 3 * pace.poll));
  if (pace.max_age <= pace.poll) {
    fields.Error("max_age",
                 fmt::format("max_age must be longer than poll, which is {}", FormatDuration(pace.poll)));
  }
  return pace;
}

std::unique_ptr<Device> OpenInBackground(std::string subject, std::size_t channels, const LinkPace& pace,
                                         std::unique_ptr<DeviceLink> link) {
  return std::make_unique<BackgroundDevice>(std::move(subject), channels, pace, std::move(link));
}

std::unique_ptr<Device> JoinDevices(std::unique_ptr<Device> inputs, std::unique_ptr<Device> outputs) {
  if (!inputs) return outputs;
  if (!outputs) return inputs;
  return std::make_unique<JoinedDevice>(std::move(inputs), std::move(outputs));
}

}  // namespace takt
