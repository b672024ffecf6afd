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
    : device_(device),
      node_(system.NodeOfDevice(device)),
      delay_(Lasting(system.LinkDelayOf(device))),
      script_(script),
      world_(world),
      trace_(trace) {
  if (device / 3 < system.size() && device == SensorOf(device / 3)) events_ = system[device / 3].events;
}

void Probe::Reopen(Instant now) {
  answers_ = {};
  while (NextPulse() < now) events_ = events_.subspan(1);
}

const Incident* Probe::Failure(Incident::Kind kind) const {
  return script_.Find(kind, device_, Millis(world_.now()), Millis(world_.now()));
}

std::optional<Value> Probe::Read(Index channel, Instant at) noexcept {
  if (static_cast<Port>(channel) == Port::kPulse) return Value::Integer(last_event_);
  read_at_ = at;
  const int value = Failure(Incident::Kind::kRead) != nullptr ? kNone : static_cast<int>(Millis(at));
  trace_.readings[static_cast<std::size_t>(device_)].push_back({Millis(world_.now()), value, Millis(at)});
  return value == kNone ? std::nullopt : std::optional(Value::Integer(value));
}

Duration Probe::AgeOfReading(Index channel) const noexcept {
  const bool aged = gives_receipts() && static_cast<Port>(channel) == Port::kClock;
  return aged ? std::max(Clock() - read_at_, Duration::zero()) + delay_ : Duration::zero();
}

bool Probe::Put(const DeviceEvent& write, bool safe) {
  const Port port = static_cast<Port>(write.channel);
  const Trace::Write seen{Millis(world_.now()), Millis(Clock()), Millis(write.at), write.value};
  const Incident* failure = Failure(Incident::Kind::kWrite);
  if (safe) safe_[write.channel] = write.value;
  const auto refuses = [&](Value value) {
    return failure != nullptr && (failure->amount != Incident::kAllButSafe || value != safe_[write.channel]);
  };
  testing::LateAnswers::Answer answer{!refuses(write.value) || failure->amount == 1, !refuses(write.value)};
  if (gives_receipts()) answer = answers_.Write(write, safe, world_.now() + delay_, refuses);
  if (answer.arrives) {
    unflushed_.emplace_back(port, seen);
  } else if (port == Port::kMain) {
    trace_.refused[static_cast<std::size_t>(device_)].push_back(seen);
  }
  return answer.accepted;
}

bool Probe::Flush(Instant /*at*/) noexcept {
  for (const auto& [port, write] : unflushed_) trace_.taken[{device_, port}].push_back(write);
  unflushed_.clear();
  const Incident* failure = Failure(Incident::Kind::kWrite);
  return failure == nullptr || failure->amount != 1 || gives_receipts();
}

std::optional<DeviceEvent> Probe::TakeEvent(Instant now) noexcept {
  if (const std::optional<DeviceEvent> receipt = answers_.Take(world_.now(), now)) return receipt;
  const Instant at = NextPulse();
  if (at > now) return std::nullopt;
  last_event_ = events_.front();
  events_ = events_.subspan(1);
  trace_.events[static_cast<std::size_t>(device_)].push_back({Millis(world_.now()), last_event_, Millis(at)});
  return DeviceEvent{static_cast<Index>(Port::kPulse), at, Value::Integer(last_event_)};
}

Instant Probe::NextEvent() const noexcept {
  const Instant receipt = answers_.Next();
  return receipt == kNever ? NextPulse() : std::min(NextPulse(), Clock() + (receipt - world_.now()));
}

Instant Probe::NextPulse() const { return events_.empty() ? kNever : kOrigin + Lasting(events_.front()); }

}  // namespace takt::campaign::language
