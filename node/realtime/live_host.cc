#include "node/realtime/live_host.h"

#include <algorithm>

namespace takt {
namespace {

// Enough for a quarter of a second in which nobody takes them.
std::size_t EventRingSize(const Plan& plan, Index node) {
  double each_second = 0;
  for (const Index actor : plan.nodes[node].actors) {
    for (const Index index : plan.actors[actor].tasks) {
      const TaskPlan& task = plan.tasks[index];
      std::size_t events = 2 + task.channel_inputs.size() + task.channel_outputs.size();
      for (const Output& output : task.signal_outputs)
        events += 1 + plan.signals[output.target].variables.size();
      const double period = task.period > Duration::zero() ? Seconds(task.period) : 0.01;
      each_second += static_cast<double>(events + 2 * task.signal_inputs.size()) / period;
    }
  }
  return static_cast<std::size_t>(std::clamp(each_second / 4, 0x1p13, 0x1p18));
}

}  // namespace

LiveHost::LiveHost(const Plan& plan, Index node, const Parts& parts)
    : plan_(plan),
      clock_(parts.clock),
      sender_(parts.sender),
      events_(EventRingSize(plan, node)),
      kernel_(plan, node, *this, parts.journal),
      bodies_(plan, node, kernel_, parts.clock, parts.doorbell, parts.latch_priority),
      devices_(plan, node, {parts.clock.Now(), parts.origin}, parts.before) {}

void LiveHost::Tell(Instant now, const Stimulus& stimulus) noexcept {
  kernel_.Tell(now, stimulus);
  bodies_.WakeWorkers();
}

Instant LiveHost::Reach(Instant at) noexcept {
  Instant now = clock_.Now();
  while (now < at) now = clock_.Now();
  return now;
}

std::optional<Value> LiveHost::Read(Index channel, Instant at) noexcept {
  const ChannelPlan& plan = plan_.channels[channel];
  return devices_[plan.device].Read(plan.in_device, at);
}

bool LiveHost::Write(Index channel, Instant at, Value value) noexcept {
  const ChannelPlan& plan = plan_.channels[channel];
  return devices_[plan.device].Write(plan.in_device, at, value);
}

bool LiveHost::Flush(Index device, Instant at) noexcept { return devices_[device].Flush(at); }

void LiveHost::Dispatch(Index task) noexcept { bodies_.Dispatch(task); }

void LiveHost::Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept {
  sender_.Add(signal, stamp, values);
}

void LiveHost::Report(const Event& event) noexcept {
  if (!events_.Push(event)) events_dropped_.Add(1);
  const auto* missed = std::get_if<event::Missed>(&event);
  if (missed != nullptr && missed->cause == MissCause::kOverrun) bodies_.Overran(missed->task);
}

void LiveHost::TakeEvents(std::vector<Event>& events) {
  for (std::size_t left = events_.capacity(); left > 0 && events_.Front() != nullptr; --left) {
    events.push_back(*events_.Front());
    events_.Pop();
  }
}

}  // namespace takt
