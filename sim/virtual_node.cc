#include "sim/virtual_node.h"

#include <fmt/core.h>

#include <stdexcept>

#include "core/devices/stand_in.h"

namespace takt {
namespace {

DeviceModel ModelInVirtualTime(const Plan& plan, Index index, const Conditions& conditions) {
  const DevicePlan& device = plan.devices[index];
  if (device.stand_in) return *device.stand_in;
  for (const TaskPlan& task : plan.tasks) {
    for (const ChannelInput& input : task.channel_inputs) {
      if (plan.channels[input.channel].device != index || conditions.Gives(input.channel)) continue;
      throw std::runtime_error(
          fmt::format("{}: device '{}' is hardware, and '{}' is read; give it a `sim`: a plant, or a CSV "
                      "file of readings",
                      plan.Place(device.where), device.name, plan.channels[input.channel].name));
    }
  }
  return StandIn(device.model.channels, nullptr);
}

}  // namespace

VirtualNode::VirtualNode(const Surroundings& surroundings, Index node, Instant start)
    : around_(surroundings),
      node_(node),
      now_(start),
      kernel_(surroundings.plan, node, *this, surroundings.observer.JournalOf(node)) {
  for (const Index device : around_.plan.nodes[node].devices) {
    if (devices_.empty()) first_device_ = device;
    const DeviceModel model = ModelInVirtualTime(around_.plan, device, around_.conditions);
    devices_.push_back(around_.conditions.Wrap(device, model.open({start, Duration::zero()})));
    if (std::ranges::any_of(model.channels, &Channel::raises_events) ||
        devices_.back()->NextEvent() != kNever)
      raising_.push_back(device);
  }
}

void VirtualNode::Tell(Instant now, const Stimulus& stimulus) {
  now_ = now;
  around_.wire.BeginDatagram();
  kernel_.Tell(now, stimulus);
}

Instant VirtualNode::NextWork() const {
  if (Finished()) return kNever;
  Instant next = std::min(processor_.NextEnd(), processor_.NextStart());
  for (const Index device : raising_) next = std::min(next, DeviceAt(device).NextEvent());
  return std::max(next, now_);
}

void VirtualNode::Work(Instant now) {
  now_ = now;
  for (const Index index : raising_) {
    Device& device = DeviceAt(index);
    if (device.NextEvent() > now) continue;
    while (const std::optional<DeviceEvent> event = device.TakeEvent(now)) {
      Tell(now, stimulus::DeviceRaised{around_.plan.devices[index].first_channel + event->channel, event->at,
                                       event->value});
    }
  }
  if (processor_.NextEnd() > now) processor_.StartDue(now);
  while (processor_.NextEnd() <= now) {
    const Processor::Body body = processor_.TakeEnded(now);
    kernel_.RunBody(body.task);
    Tell(now, stimulus::BodyEnded{body.task, body.began, now});
  }
}

std::optional<Value> VirtualNode::Peek(Index channel, Instant now) {
  const std::span<std::byte> state = DeviceAt(around_.plan.channels[channel].device).State();
  before_peek_.assign(state.begin(), state.end());
  const std::optional<Value> value = Read(channel, now);
  std::ranges::copy(before_peek_, state.begin());
  return value;
}

void VirtualNode::Transfer(Archive& archive) {
  archive(now_);
  archive.Bytes(kernel_.State());
  for (const std::unique_ptr<Device>& device : devices_) archive.Bytes(device->State());
  processor_.Transfer(archive);
}

// The Tick leaves no trace of when the kernel was last told something.
void VirtualNode::ForgetThePast(Instant now) {
  Tell(now, stimulus::Tick{});
  kernel_.ForgetThePast();
  processor_.ForgetThePast(now);
}

std::optional<Value> VirtualNode::Read(Index channel, Instant at) noexcept {
  const ChannelPlan& plan = around_.plan.channels[channel];
  return DeviceAt(plan.device).Read(plan.in_device, at);
}

bool VirtualNode::Write(Index channel, Instant at, Value value) noexcept {
  const ChannelPlan& plan = around_.plan.channels[channel];
  return DeviceAt(plan.device).Write(plan.in_device, at, value);
}

void VirtualNode::Dispatch(Index task) noexcept {
  const TaskPlan& plan = around_.plan.tasks[task];
  processor_.Add(now_, task, ClaimOf(around_.plan, task, kernel_.DispatchedStart(task)),
                 around_.conditions.ExecutionTime(plan));
}

void VirtualNode::Report(const Event& event) noexcept {
  const auto* missed = std::get_if<event::Missed>(&event);
  if (missed != nullptr && missed->cause == MissCause::kOverrun) processor_.Overran(now_, missed->task);
  around_.observer.Observe(node_, event);
}

}  // namespace takt
