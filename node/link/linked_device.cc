#include "node/link/linked_device.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "node/link/line.h"
#include "node/link/shared.h"

namespace takt {
namespace {

constexpr Duration kFirstReadings = std::chrono::seconds(1);
// For a link that hangs, and for one that is only slow. A node asks systemd for more than both.
constexpr Duration kLongestHungClose = std::chrono::seconds(3);
constexpr Duration kLongestClose = std::chrono::seconds(12);
constexpr Duration kLongestCloseOfInputs = std::chrono::seconds(1);
constexpr Duration kHangCheckInterval = std::chrono::milliseconds(100);
constexpr const char* kHangs =
    "it hangs: a call to it has not returned; check its cable and its kernel driver";

class LinkedDevice final : public Device {
 public:
  LinkedDevice(const std::vector<Channel>& channels, const LinkPace& pace, std::vector<LinkSetup> links)
      : ports_(channels.size()), staged_(channels.size()), rewrites_always_(pace.rewrite == kAlways) {
    for (LinkSetup& setup : links) {
      if (setup.channels.empty()) {
        setup.channels.resize(channels.size());
        std::iota(setup.channels.begin(), setup.channels.end(), 0);
      }
      for (const Index channel : setup.channels) ports_[channel].part = parts_.size();
      Part& part = parts_.emplace_back(
          Part{std::make_shared<LinkExchange>(channels, setup.channels, pace, bell_),
               setup.line.empty() ? std::make_shared<LinkLine>() : SharedByName<LinkLine>(setup.line)});
      part.line->Join(std::make_unique<LinkTurns>(part.exchange, std::move(setup.link)));
    }
    const LinkClock::time_point until = LinkClock::now() + kFirstReadings;
    for (const Part& part : parts_) std::ignore = part.exchange->started.try_acquire_until(until);
    bell_->Ring();
  }
  ~LinkedDevice() override { Close(); }
  LinkedDevice(const LinkedDevice&) = delete;
  LinkedDevice& operator=(const LinkedDevice&) = delete;

  std::optional<Value> Read(Index channel, Instant at) noexcept override {
    // All that is read at one instant comes from one poll or packet.
    if (std::exchange(read_at_, at) != at) {
      for (const Part& part : parts_) part.exchange->inputs.Take();
    }
    const LinkExchange::Input& input = PartOf(channel).exchange->inputs.taken()[channel];
    ports_[channel].age = LinkClock::now() - input.taken;
    if (!input.value) PartOf(channel).exchange->deliveries[channel].lapse = Lapse::kNoReading;
    if (!input.value || ports_[channel].age <= input.age_limit) return input.value;
    PartOf(channel).exchange->deliveries[channel].lapse =
        PartOf(channel).line->Hangs() ? Lapse::kHung : Lapse::kTooOld;
    return std::nullopt;
  }
  Duration AgeOfReading(Index channel) const noexcept override { return ports_[channel].age; }

  bool Write(Index channel, Instant at, Value value) noexcept override {
    return Stage(channel, at, value, false);
  }
  bool WriteSafe(Index channel, Instant at, Value value) noexcept override {
    return Stage(channel, at, value, true);
  }
  bool UnderWay(Index channel) const noexcept override { return ports_[channel].under_way; }
  bool gives_receipts() const noexcept override { return true; }

  bool Flush(Instant at) noexcept override {
    ++flushes_;
    for (Part& part : parts_) {
      if (!std::exchange(part.unflushed, false)) continue;
      std::ranges::copy(staged_, part.exchange->outputs.draft().begin());
      part.exchange->outputs.Publish();
      part.line->Wake();
      check_at_ = std::min(check_at_, at + kHangCheckInterval);
    }
    return true;
  }

  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
    // No actor would hear of an input's first state before the origin.
    if (now < kOrigin) check_at_ = std::min(check_at_, kOrigin);
    std::optional<DeviceEvent> event = TakeTidings(now);
    if (event) return event;
    bell_->Clear();
    if ((event = TakeTidings(now))) bell_->Ring();
    return event || now < check_at_ ? event : RefuseWhatHangs(now);
  }
  Instant NextEvent() const noexcept override { return check_at_; }
  int event_descriptor() const noexcept override { return bell_->descriptor(); }

  DeviceHealth Health() const override {
    DeviceHealth whole{.channels = std::vector<DeviceHealth::OfChannel>(ports_.size())};
    for (const Part& part : parts_) {
      const std::lock_guard lock(part.exchange->mutex);
      const DeviceHealth& health = part.exchange->health;
      for (const Index channel : part.exchange->served) whole.channels[channel] = HealthOf(part, channel);
      whole.failed_requests += health.failed_requests;
      std::ranges::transform(whole.round_trips, health.round_trips, whole.round_trips.begin(), std::plus());
      whole.round_trip_sum += health.round_trip_sum;
      if (whole.advice.empty()) whole.advice = health.advice;
    }
    return whole;
  }

  void GiveWay() override {
    for (const Part& part : parts_) part.exchange->gives_way = true;
  }

  std::string Close() override {
    if (std::exchange(closed_, true)) return {};
    const LinkClock::time_point began = LinkClock::now();
    for (const Part& part : parts_) {
      part.exchange->closing = true;
      part.line->Wake();
    }
    std::string problem;
    for (const Part& part : parts_) {
      LinkExchange& exchange = *part.exchange;
      const bool writes =
          std::ranges::any_of(exchange.served, [this](Index each) { return staged_[each].number != 0; });
      bool ended =
          exchange.ended.try_acquire_until(began + (writes ? kLongestHungClose : kLongestCloseOfInputs));
      while (!ended && writes && !part.line->Hangs() && LinkClock::now() < began + kLongestClose)
        ended = exchange.ended.try_acquire_for(kHangCheckInterval);
      exchange.given_up = true;
      const char* why = part.line->Hangs()
                            ? kHangs
                            : "there was no time left for it; the device has too many outputs for its pace";
      const std::lock_guard lock(exchange.mutex);
      for (const Index channel : exchange.served) {
        DeviceHealth::OfChannel& health = exchange.health.channels[channel];
        if (!health.failing && Awaited(channel)) health = {.failing = true, .problem = why};
        if (health.failing && staged_[channel].number != 0) problem = health.problem;
      }
    }
    return problem;
  }

 private:
  using Lapse = LinkExchange::Lapse;
  struct Part {
    std::shared_ptr<LinkExchange> exchange;
    std::shared_ptr<LinkLine> line;
    bool unflushed = false;
  };
  struct Port {
    std::size_t part = 0;
    Duration age{};
    bool under_way = false;
    std::uint64_t given_up = 0;  // the number of a write that was refused because the link hangs
  };

  const Part& PartOf(Index channel) const noexcept { return parts_[ports_[channel].part]; }
  bool Awaited(Index channel) const noexcept {
    return PartOf(channel).exchange->deliveries[channel].number != staged_[channel].number;
  }

  // While a channel fails, nothing takes the place of its safe value: the write counts as failed, so nothing
  // would vouch for it if it got through.
  bool Stage(Index channel, Instant at, Value value, bool safe) noexcept {
    Part& part = parts_[ports_[channel].part];
    LinkExchange::Output& staged = staged_[channel];
    const bool hangs = part.line->Hangs();
    if (hangs) part.exchange->deliveries[channel].lapse = Lapse::kHung;
    const bool failing = hangs || part.exchange->deliveries[channel].failing;
    if (failing && staged.safe && !safe) return false;
    const bool changed = staged.number == 0 || staged.value != value || staged.safe != safe;
    if (changed || (rewrites_always_ && !failing)) {
      staged = {staged.number + 1, value, at, safe, changed ? flushes_ : staged.changed};
      part.unflushed = true;
    }
    ports_[channel].under_way = Awaited(channel);
    return !failing;
  }

  std::optional<DeviceEvent> TakeTidings(Instant now) noexcept {
    for (const Part& part : parts_) {
      if (now >= kOrigin) part.exchange->in_use = true;
      const LinkExchange::Tidings* tidings = part.exchange->tidings.Front();
      if (tidings == nullptr) continue;
      DeviceEvent event = tidings->event;
      event.at = now - std::max<Duration>(LinkClock::now() - tidings->happened, {});
      if (!part.exchange->channels[event.channel].output) event.at = std::max(event.at, kOrigin);
      part.exchange->tidings.Pop();
      return event;
    }
    return std::nullopt;
  }

  // A link that hangs gives no receipt, and a write that comes only once must not wait for one for ever.
  std::optional<DeviceEvent> RefuseWhatHangs(Instant now) noexcept {
    bool waits = false;
    for (Index channel = 0; channel < ports_.size(); ++channel) {
      const LinkExchange::Output& staged = staged_[channel];
      if (!Awaited(channel) || ports_[channel].given_up == staged.number) continue;
      waits = true;
      if (!PartOf(channel).line->Hangs()) continue;
      ports_[channel].given_up = staged.number;
      return DeviceEvent{channel, now, staged.value, staged.at, true};
    }
    check_at_ = waits ? now + kHangCheckInterval : kNever;
    if (now < kOrigin) check_at_ = std::min(check_at_, kOrigin);
    return std::nullopt;
  }

  // Under the part's mutex.
  static DeviceHealth::OfChannel HealthOf(const Part& part, Index channel) {
    const LinkExchange& exchange = *part.exchange;
    const DeviceHealth::OfChannel& told = exchange.health.channels[channel];
    const LinkExchange::Input& input = exchange.shown[channel];
    const bool output = exchange.channels[channel].output;
    if (told.failing) return told;
    const bool fresh = !output && input.value && LinkClock::now() - input.taken <= input.age_limit;
    const bool hangs = !fresh && part.line->Hangs();
    const bool too_old = !fresh && input.value;
    const Lapse lapse = exchange.deliveries[channel].lapse;
    if (hangs || (!too_old && lapse == Lapse::kHung)) return {.failing = hangs, .problem = kHangs};
    if (too_old || lapse == Lapse::kTooOld) {
      return {.failing = too_old,
              .problem = fmt::format(
                  "its newest reading is older than {}; if the device is that slow, raise `max_age`",
                  RoundedDuration(input.age_limit))};
    }
    // A button that nobody has pressed yet is no failure.
    if (fresh || output || (exchange.channels[channel].raises_events && lapse != Lapse::kNoReading))
      return told;
    return {.failing = true, .problem = "no reading has come yet"};
  }

  std::shared_ptr<const Doorbell> bell_ = std::make_shared<Doorbell>();
  std::vector<Part> parts_;
  std::vector<Port> ports_;
  std::vector<LinkExchange::Output> staged_;
  bool rewrites_always_;
  std::uint64_t flushes_ = 0;
  Instant read_at_ = kNever;
  Instant check_at_ = kNever;
  bool closed_ = false;
};

}  // namespace

std::unique_ptr<Device> OpenLinks(const std::vector<Channel>& channels, const LinkPace& pace,
                                  std::vector<LinkSetup> links) {
  return std::make_unique<LinkedDevice>(channels, pace, std::move(links));
}

std::unique_ptr<Device> OpenLink(const std::vector<Channel>& channels, const LinkPace& pace, LinkSetup link) {
  std::vector<LinkSetup> links;
  links.push_back(std::move(link));
  return OpenLinks(channels, pace, std::move(links));
}

}  // namespace takt
