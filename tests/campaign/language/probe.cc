#include "tests/campaign/language/probe.h"

namespace takt::campaign::language {

DeviceModel Probe::Model() {
  // The bench puts a Probe in the place of what is opened.
  return {{{"main", Type::kLint, true},
           {"enable", Type::kLint, true},
           {"ramp", Type::kLreal, true},
           {"gauge", Type::kLreal, true},
           {"clock", Type::kLint},
           {"pulse", Type::kLint, false, true}},
          true,
          [](const DeviceStart& /*start*/) { return nullptr; }};
}

Probe::Probe(int device, const System& system, const Script& script, const World& world, Trace& trace)
    : device_(device), node_(system.NodeOfDevice(device)), script_(script), world_(world), trace_(trace) {
  if (device / 3 < system.size() && device == SensorOf(device / 3)) events_ = system[device / 3].events;
}

void Probe::Reopen(Instant now) {
  while (NextEvent() < now) events_ = events_.subspan(1);
}

const Incident* Probe::Failure(Incident::Kind kind) const {
  return script_.Find(kind, device_, Millis(world_.now()), Millis(world_.now()));
}

std::optional<Value> Probe::Read(Index channel, Instant at) noexcept {
  if (static_cast<Port>(channel) == Port::kPulse) return Value::Integer(last_event_);
  const int value = Failure(Incident::Kind::kRead) != nullptr ? kNone : static_cast<int>(Millis(at));
  trace_.readings[static_cast<std::size_t>(device_)].push_back({Millis(world_.now()), value, Millis(at)});
  return value == kNone ? std::nullopt : std::optional(Value::Integer(value));
}

bool Probe::Write(Index channel, Instant at, Value value) noexcept {
  const Trace::Write write{Millis(world_.now()), Millis(world_.ClockOf(static_cast<Index>(node_))),
                           Millis(at), value};
  const Incident* failure = Failure(Incident::Kind::kWrite);
  if (failure == nullptr) {
    unflushed_.emplace_back(static_cast<Port>(channel), write);
  } else if (static_cast<Port>(channel) == Port::kMain) {
    trace_.refused[static_cast<std::size_t>(device_)].push_back(write);
  }
  return failure == nullptr || failure->amount != 0;
}

bool Probe::Flush(Instant /*at*/) noexcept {
  for (const auto& [port, write] : unflushed_) trace_.taken[{device_, port}].push_back(write);
  unflushed_.clear();
  const Incident* failure = Failure(Incident::Kind::kWrite);
  return failure == nullptr || failure->amount == 0;
}

std::optional<DeviceEvent> Probe::TakeEvent(Instant now) noexcept {
  const Instant at = NextEvent();
  if (at > now) return std::nullopt;
  last_event_ = events_.front();
  events_ = events_.subspan(1);
  trace_.events[static_cast<std::size_t>(device_)].push_back({Millis(world_.now()), last_event_, Millis(at)});
  return DeviceEvent{static_cast<Index>(Port::kPulse), at, Value::Integer(last_event_)};
}

Instant Probe::NextEvent() const noexcept {
  return events_.empty() ? kNever : kOrigin + Lasting(events_.front());
}

}  // namespace takt::campaign::language
