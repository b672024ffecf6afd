#include "node/realtime/live_device.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>

#include "lib/platform/patience.h"
#include "lib/platform/printable.h"

namespace takt {

LiveDevice::LiveDevice(const Plan& plan, Index device, const DeviceStart& start, Waits waits)
    : name_(plan.devices[device].name),
      place_(plan.Place(plan.devices[device].where)),
      model_(plan.devices[device].model),
      start_(start),
      ports_(model_.channels.size()) {
  try {
    if (waits != Waits::kToOpen) {
      Open(start);
    } else if (model_.check) {
      model_.check();
    }
  } catch (const std::exception& error) {
    throw std::runtime_error(fmt::format("{}: cannot open the device '{}': {}", place_, name_, error.what()));
  }
  if (waits != Waits::kNot) return;
  gives_receipts_ = device_->gives_receipts();
  proceeds_ = passes_ = true;
}

LiveDevice::~LiveDevice() {
  if (const std::string problem = Close(); !problem.empty())
    spdlog::error("device '{}' may not have got its safe values: {}", name_, Printable(problem));
  device_.reset();
  *gone_ = true;
}

void LiveDevice::Open(const DeviceStart& start) {
  device_ = model_.open(start);
  open_ = device_.get();
}

void LiveDevice::Proceed(Instant now) {
  try {
    if (!device_) Open({now, start_.origin});
    cannot_open_ = false;
    proceeds_ = true;
  } catch (const std::exception& error) {
    Refuse(fmt::format("cannot open it: {}", error.what()));
  }
  bell_.Ring();
}

void LiveDevice::Refuse(const std::string& problem) {
  const std::lock_guard lock(mutex_);
  problem_ = problem;
  if (!cannot_open_.exchange(true)) bell_.Ring();
}

bool LiveDevice::Note(Index channel, bool good) noexcept {
  ports_[channel].failing.store(!good, std::memory_order_relaxed);
  if (!good) ports_[channel].failures.fetch_add(1, std::memory_order_relaxed);
  return good;
}

std::optional<Value> LiveDevice::Read(Index channel, Instant at) noexcept {
  Device* device = open_;
  const std::optional<Value> value = device != nullptr ? device->Read(channel, at) : std::nullopt;
  Note(channel, value && Holds(model_.channels[channel].type, *value));
  return value;
}

Duration LiveDevice::AgeOfReading(Index channel) const noexcept {
  return open_.load()->AgeOfReading(channel);
}

bool LiveDevice::Put(Index channel, const LastWrite& write) noexcept {
  Port& port = ports_[channel];
  // A write that fails must not be the one that the device gets when it opens.
  const bool refused = !passes_ && cannot_open_;
  if (!refused || write.safe) port.last = write;
  port.owes_receipt = !passes_ && !refused;
  return passes_ ? Pass(channel) : Note(channel, !refused);
}

bool LiveDevice::Pass(Index channel) noexcept {
  Port& port = ports_[channel];
  const auto& [at, value, safe] = *port.last;
  Device& device = *open_;
  port.unflushed =
      Note(channel, safe ? device.WriteSafe(channel, at, value) : device.Write(channel, at, value));
  return port.unflushed;
}

bool LiveDevice::UnderWay(Index channel) const noexcept {
  return !passes_ || open_.load()->UnderWay(channel);
}

bool LiveDevice::Flush(Instant at) noexcept {
  const bool good = !passes_ || open_.load()->Flush(at);
  for (Index channel = 0; channel < ports_.size(); ++channel) {
    if (std::exchange(ports_[channel].unflushed, false) && !good) Note(channel, false);
  }
  return good;
}

// Hands over what was kept back, as soon as it may. Never between a write and its flush.
bool LiveDevice::Passes() noexcept {
  if (passes_ || !proceeds_) return passes_;
  passes_ = owes_receipts_ = true;
  std::optional<Instant> at;
  for (Index channel = 0; channel < ports_.size(); ++channel) {
    if (!ports_[channel].last) continue;
    if (Pass(channel) && UnderWay(channel)) ports_[channel].owes_receipt = false;
    at = std::max(at, std::optional(ports_[channel].last->at));
  }
  if (at) Flush(*at);
  return true;
}

std::optional<DeviceEvent> LiveDevice::TakeOwedReceipt(Instant now) noexcept {
  for (Index channel = 0; channel < ports_.size(); ++channel) {
    Port& port = ports_[channel];
    if (std::exchange(port.owes_receipt, false))
      return DeviceEvent{channel, now, port.last->value, port.last->at, !passes_ || port.failing};
  }
  owes_receipts_ = false;
  return std::nullopt;
}

std::optional<DeviceEvent> LiveDevice::TakeEvent(Instant now) noexcept {
  if (!passes_) bell_.Clear();
  if (!Passes() && !cannot_open_) return std::nullopt;
  if (owes_receipts_ || !passes_) {
    owes_receipts_ = true;
    const std::optional<DeviceEvent> receipt = TakeOwedReceipt(now);
    if (receipt || !passes_) return receipt;
  }
  const std::optional<DeviceEvent> event = open_.load()->TakeEvent(now);
  if (event && model_.channels[event->channel].output) Note(event->channel, !event->refused);
  return event;
}

Instant LiveDevice::NextEvent() const noexcept {
  if (owes_receipts_) return kOrigin;
  return passes_ ? open_.load()->NextEvent() : kNever;
}

int LiveDevice::event_descriptor() const noexcept {
  return passes_ ? open_.load()->event_descriptor() : bell_.descriptor();
}

DeviceHealth LiveDevice::Health() const {
  const Device* device = open_;
  DeviceHealth health = device != nullptr ? device->Health() : DeviceHealth{};
  const bool driver_knows = health.channels.size() == ports_.size();
  health.channels.resize(ports_.size());
  const std::lock_guard lock(mutex_);
  for (Index channel = 0; channel < ports_.size(); ++channel) {
    DeviceHealth::OfChannel& shown = health.channels[channel];
    const bool output = model_.channels[channel].output;
    shown.failures = ports_[channel].failures;
    if (!driver_knows) shown.failing = ports_[channel].failing;
    if (cannot_open_ && (output || device == nullptr)) shown = {true, shown.failures, problem_};
    if (!shown.problem.empty() || driver_knows || (shown.failures == 0 && !shown.failing)) continue;
    shown.problem = !problem_.empty()   ? problem_
                    : device == nullptr ? kWaits
                    : output            ? "the driver did not take the value"
                                        : "the driver gave no value that the channel's type can hold";
  }
  return health;
}

void LiveDevice::GiveWay() {
  if (device_) device_->GiveWay();
}

void LiveDevice::RepeatFailedWrites() {
  AwaitUpTo(std::chrono::seconds(1), [this] {
    std::optional<Instant> at;
    for (Index channel = 0; channel < ports_.size(); ++channel) {
      if (!ports_[channel].last || !ports_[channel].failing) continue;
      Pass(channel);
      at = ports_[channel].last->at;
    }
    if (at) Flush(*at);
    return !at;
  });
}

std::string LiveDevice::Close() {
  if (std::exchange(closed_, true)) return {};
  const auto written = [](const Port& port) { return port.last.has_value(); };
  if (std::ranges::none_of(ports_, written)) return {};
  if (!proceeds_) Proceed(std::ranges::find_if(ports_, written)->last->at);
  if (!Passes()) return problem_;
  if (!device_->gives_receipts()) RepeatFailedWrites();
  std::string problem = device_->Close();
  if (!problem.empty()) return problem;
  const DeviceHealth health = Health();
  for (Index channel = 0; channel < ports_.size(); ++channel) {
    if (ports_[channel].last && health.channels[channel].failing) return health.channels[channel].problem;
  }
  return {};
}

}  // namespace takt
