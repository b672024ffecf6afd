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
    : clock_(parts.clock),
      events_(EventRingSize(plan, node)),
      link_(parts.sender, plan),
      live_devices_(plan, node, {parts.clock.Now(), parts.origin}, parts.before),
      devices_(plan, node, [this](Index device) { return live_devices_[device]; }),
      executive_(plan, node, {*this, devices_, link_, parts.journal}),
      bodies_(plan, node, executive_, parts.clock, parts.doorbell, parts.latch_priority) {}

void LiveHost::Succeed(LiveHost& paused, const Succession& succession) noexcept {
  executive_.Succeed(paused.executive_, succession);
  paused.bodies_.Retire();
}

Instant LiveHost::Reach(Instant at) noexcept {
  Instant now = clock_.Now();
  while (now < at) now = clock_.Now();
  return now;
}

void LiveHost::Report(const Event& event) noexcept {
  if (!events_.Push(event)) events_dropped_.Add(1);
}

void LiveHost::TakeEvents(std::vector<Event>& events) {
  for (std::size_t left = events_.capacity(); left > 0 && events_.Front() != nullptr; --left) {
    events.push_back(*events_.Front());
    events_.Pop();
  }
}

}  // namespace takt
