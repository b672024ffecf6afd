#include "core/executive/executive.h"

#include <algorithm>

#include "core/apply/succession.h"

namespace takt {

Executive::Executive(const Plan& plan, Index node, const Parts& parts)
    : plan_(plan),
      driver_(parts.driver),
      devices_(parts.devices),
      traits_(BodyTraitsOn(plan, node)),
      bodies_(plan, node),
      outbox_(plan, plan.nodes[node].name, parts.link),
      batches_(plan, node, traits_, outbox_),
      kernel_(plan, node, *this, parts.journal) {}

void Executive::Tell(Instant now, const Stimulus& stimulus) noexcept {
  if (const auto* ended = std::get_if<stimulus::BodyEnded>(&stimulus)) {
    bodies_.End(ended->task);
    batches_.Ending(ended->task);
  } else if (const auto* signal = std::get_if<stimulus::Signal>(&stimulus)) {
    batches_.causes().Arrived(signal->signal);
  }
  kernel_.Tell(now, stimulus);
  Settle();
}

void Executive::Settle() noexcept {
  bodies_.Settle();
  batches_.Settle();
  if (!kernel_.Finished()) return;
  batches_.CloseAll();
  outbox_.StopHeartbeats();
}

void Executive::TakeDeviceEvents(Index device, Instant now, Instant limit) noexcept {
  for (int count = 0; count < kMostDeviceEvents; ++count) {
    const std::optional<DeviceEvent> event = devices_[device].TakeEvent(limit);
    if (!event) return;
    const Index channel = plan_.devices[device].first_channel + event->channel;
    const Instant at = std::min(event->at, now);
    if (plan_.channels[channel].output) {
      Tell(now, stimulus::Receipt{channel, at, event->written, event->value, event->refused});
    } else {
      Tell(now, stimulus::DeviceRaised{channel, at, event->value});
    }
  }
}

// A step within the tolerated error of the clock is a correction, as slewing is.
void Executive::FollowClockStep(Instant now, Duration by) noexcept {
  constexpr Duration kLargestCorrection = std::chrono::microseconds(100);
  outbox_.ClockStepped(by);
  if (std::chrono::abs(by) > std::min(plan_.clock.max_offset, kLargestCorrection))
    Tell(now, stimulus::ClockStepped{by});
}

void Executive::Succeed(Executive& paused, const Succession& succession) noexcept {
  paused.batches_.CloseAll();
  outbox_.Succeed(paused.outbox_, succession.forward);
  kernel_.Succeed(paused.kernel_, succession);
  Settle();
}

void Executive::Transfer(Archive& archive) {
  archive.Bytes(kernel_.State());
  bodies_.Transfer(archive);
  batches_.Transfer(archive);
  outbox_.Transfer(archive);
}

void Executive::ForgetThePast() {
  kernel_.ForgetThePast();
  bodies_.ForgetThePast();
}

ReadAnswer Executive::Read(Index channel, Instant at) noexcept {
  const ChannelPlan& plan = plan_.channels[channel];
  Device& device = devices_[plan.device];
  const std::optional<Value> value = device.Read(plan.in_device, at);
  return {value, value ? device.AgeOfReading(plan.in_device) : Duration::zero()};
}

WriteAnswer Executive::Write(Index channel, Instant at, Value value) noexcept {
  const ChannelPlan& plan = plan_.channels[channel];
  Device& device = devices_[plan.device];
  if (!(value == plan.safe ? device.WriteSafe(plan.in_device, at, value)
                           : device.Write(plan.in_device, at, value)))
    return WriteAnswer::kRefused;
  return device.UnderWay(plan.in_device) ? WriteAnswer::kUnderWay : WriteAnswer::kTaken;
}

void Executive::Dispatch(Index task) noexcept {
  const Instant start = kernel_.DispatchedStart(task);
  const Claim claim = ClaimOf(plan_, task, start);
  bodies_.Add(task, claim, traits_[task]);
  batches_.Dispatched(task, claim.urgency, start);
}

void Executive::Abandon(Index task) noexcept {
  bodies_.Abandon(task);
  batches_.Abandon(task);
}

}  // namespace takt
