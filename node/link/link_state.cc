#include "node/link/link_state.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {

LinkState::LinkState(std::shared_ptr<LinkExchange> exchange)
    : exchange_(std::move(exchange)),
      ports_(exchange_->channels.size()),
      inputs_(ports_.size()),
      values_(ports_.size()) {}

void LinkState::Reading(Index input, Value value, LinkClock::time_point taken) {
  Port& port = ports_[input];
  inputs_[input] = {value, taken};
  unpublished_ = true;
  if (port.failing) SetFailing(input, false, {});
  if (IsEvent(input, value)) {
    port.event = {{.channel = input, .value = value}, taken};
    Raise(input);
  }
  port.last = value;
}

// A device that is opened for an apply waits to be used, while the one before it raises the events. Only its
// state is news then. A contact that is closed at the first reading is no edge.
bool LinkState::IsEvent(Index input, Value value) const {
  using Events = InputPace::Events;
  const std::vector<InputPace>& paces = exchange_->pace.inputs;
  if (input >= paces.size() || !paces[input].events) return false;
  const std::optional<Value>& last = ports_[input].last;
  const Events events = *paces[input].events;
  if (events == Events::kChanges) return last != value;
  if (!exchange_->in_use) return false;
  if (events == Events::kReadings) return true;
  const auto on = [&](Value level) { return AsNumber(exchange_->channels[input].type, level) != 0; };
  return last && on(*last) != on(value) && on(value) == (events == Events::kRising);
}

// Of the events that have to wait, the newest is kept.
void LinkState::Raise(Index input) {
  Port& port = ports_[input];
  const LinkClock::time_point now = LinkClock::now();
  if (now < port.quiet_until) return;
  const bool raised = exchange_->in_use && exchange_->tidings.Push(*port.event);
  port.quiet_until = now + (raised ? exchange_->pace.inputs[input].min_spacing : exchange_->pace.poll);
  if (raised) port.event.reset();
  to_ring_ = to_ring_ || raised;
}

LinkClock::time_point LinkState::NextEvent() const {
  LinkClock::time_point next = LinkClock::time_point::max();
  for (const Index channel : exchange_->served) {
    if (ports_[channel].event) next = std::min(next, ports_[channel].quiet_until);
  }
  return next;
}

void LinkState::Fail(Index channel, const std::string& problem) {
  if (!exchange_->channels[channel].output) {
    inputs_[channel].value.reset();
    unpublished_ = true;
    SetFailing(channel, true, problem);
    return;
  }
  const std::uint64_t number = output(channel).number;
  if (number == 0) return;
  SetFailing(channel, true, problem);
  if (exchange_->deliveries[channel].number != number &&
      std::exchange(ports_[channel].refusal_told, number) != number)
    GiveReceipt(channel, true);
}

void LinkState::FailAll(const std::string& problem) {
  for (const Index channel : exchange_->served) Fail(channel, problem);
}

// A server may close the connection after each answer, and must not get its outputs without a pause for that.
// So it is once a second, after a burst of three.
void LinkState::Resend() {
  const LinkClock::time_point now = LinkClock::now();
  resend_due_ = now < next_resend_;
  if (resend_due_) return;
  next_resend_ = std::max(next_resend_, now - std::chrono::seconds(2)) + std::chrono::seconds(1);
  for (Port& port : ports_) port.forgotten = true;
}

void LinkState::SetFailing(Index channel, bool failing, const std::string& problem) {
  ports_[channel].failing = failing;
  exchange_->deliveries[channel].failing = failing;
  if (failing) exchange_->deliveries[channel].lapse = LinkExchange::Lapse::kNone;
  const std::lock_guard lock(exchange_->mutex);
  exchange_->health.channels[channel].failing = failing;
  if (failing) exchange_->health.channels[channel].problem = problem;
}

bool LinkState::TakeWrites() {
  if (resend_due_) Resend();
  if (!exchange_->outputs.Take()) return false;
  for (const Index channel : exchange_->served) {
    if (output(channel).number != 0) values_[channel] = output(channel).value;
  }
  return true;
}

bool LinkState::Undelivered(Index channel) const {
  const std::uint64_t number = output(channel).number;
  return number != 0 && (ports_[channel].failing || ports_[channel].forgotten ||
                         exchange_->deliveries[channel].number != number);
}

void LinkState::Delivered(Index channel) {
  const std::uint64_t number = output(channel).number;
  ports_[channel].forgotten = false;
  if (ports_[channel].failing) SetFailing(channel, false, {});
  if (exchange_->deliveries[channel].number.exchange(number) != number) GiveReceipt(channel, false);
}

// At once, since the next request may take long.
void LinkState::GiveReceipt(Index channel, bool refused) {
  const LinkExchange::Output& write = output(channel);
  exchange_->tidings.Push({{channel, {}, write.value, write.at, refused}, LinkClock::now()});
  exchange_->latch_bell->Ring();
}

void LinkState::CountRequest(bool good, Duration took) {
  const std::lock_guard lock(exchange_->mutex);
  DeviceHealth& health = exchange_->health;
  if (!good) {
    ++health.failed_requests;
    return;
  }
  const auto& bounds = DeviceHealth::kRoundTripBounds;
  const auto micros = std::chrono::ceil<std::chrono::microseconds>(took).count();
  ++health.round_trips[static_cast<std::size_t>(std::ranges::lower_bound(bounds, micros) - bounds.begin())];
  health.round_trip_sum += took;
}

void LinkState::Publish(Duration round) {
  const LinkPace& pace = exchange_->pace;
  for (const Index channel : exchange_->served) {
    if (ports_[channel].event) Raise(channel);
    if (unpublished_) inputs_[channel].age_limit = pace.AgeLimit(channel, round);
  }
  if (std::exchange(unpublished_, false)) {
    exchange_->inputs.draft() = inputs_;
    exchange_->inputs.Publish();
    const std::lock_guard lock(exchange_->mutex);
    exchange_->shown = inputs_;
    if (exchange_->health.advice.empty() && !pace.max_age && 3 * round > pace.Leeway()) {
      exchange_->health.advice = fmt::format(
          "its requests take {} in all, so a reading counts as good until it is {} old; `max_age` sets "
          "another "
          "limit",
          RoundedDuration(round), RoundedDuration(3 * round + pace.timeout));
    }
  }
  if (std::exchange(to_ring_, false)) exchange_->latch_bell->Ring();
}

}  // namespace takt
