#include "sim/virtual_node.h"

#include <algorithm>

#include "core/apply/succession.h"

namespace takt {

// All that depends on the version of the system file.
class VirtualNode::Version final : private Executive::Driver {
 public:
  // `before` is null for the first.
  Version(VirtualNode& owner, const Plan& version, const Version* before)
      : owner_(owner),
        plan(version),
        devices(plan, node(),
                [&](Index device) { return owner.stand_ins_.Open(version, device, owner.now_); }),
        link(owner.host_, plan, owner.incarnation_),
        executive(plan, node(),
                  {*this, devices, link, before == nullptr ? around().observer.JournalOf(node()) : nullptr}) {
    if (!around().key) return;
    decoder = std::make_unique<FrameDecoder>(plan, node(), Duration::zero(), owner.incarnation_,
                                             before == nullptr ? nullptr : before->decoder.get());
    if (before == nullptr) decoder->RequireKeys({*around().key}, owner.now_);
  }

 private:
  Index node() const { return owner_.host_.sender; }
  Surroundings& around() const { return owner_.host_.around; }
  Instant Reach(Instant at) noexcept override { return std::max(at, owner_.now_); }
  void Report(const Event& event) noexcept override { around().observer.ObserveIn(plan, node(), event); }

  const VirtualNode& owner_;

 public:
  const Plan& plan;
  NodeDevices devices;
  VirtualLink link;
  Executive executive;
  std::unique_ptr<FrameDecoder> decoder;  // if datagrams travel as bytes
};

VirtualNode::VirtualNode(const VirtualHost& host, StandIns& stand_ins, const Plan& plan)
    : host_(host),
      stand_ins_(stand_ins),
      incarnation_(++host.around.processes),
      now_(host.Reading()),
      running_(std::make_unique<Version>(*this, plan, nullptr)) {
  if (host.around.key) executive().outbox().StartHeartbeats();
}

VirtualNode::~VirtualNode() = default;

Executive& VirtualNode::executive() const { return running_->executive; }

void VirtualNode::Receive(const VirtualBus::Datagram& datagram) {
  if (Stalled() || HasBacklog()) {
    inbox_.push_back({host_.Reading(), datagram});
    return;
  }
  Wake();
  Read(datagram, now_);
  executive().outbox().SendFresh();
}

void VirtualNode::Command(const Stimulus& stimulus) {
  commands_.push_back(stimulus);
  if (Stalled()) return;
  Wake();
  executive().outbox().SendFresh();
}

void VirtualNode::Stage(const Plan& plan, Instant at) {
  staged_ = std::make_unique<Version>(*this, plan, running_.get());
  switch_at_ = at;
  Command(stimulus::PauseAt{at});
}

void VirtualNode::Stall(Duration length) {
  core_.RunUntil(executive().bodies(), host_.around.now);
  stalled_until_ = std::max(stalled_until_, host_.around.now + length);
  core_.SuspendUntil(stalled_until_);
}

bool VirtualNode::HasBacklog() const {
  return unnoticed_step_ != Duration::zero() || !inbox_.empty() || !commands_.empty();
}

void VirtualNode::Wake() {
  now_ = host_.Reading();
  core_.RunUntil(executive().bodies(), host_.around.now);
  if (HasBacklog()) TakeBacklog();
}

// In the order in which a live node does.
void VirtualNode::TakeBacklog() {
  if (const Duration step = std::exchange(unnoticed_step_, {}); step != Duration::zero()) {
    if (running_->decoder) running_->decoder->ClockStepped(step);
    executive().FollowClockStep(now_, step);
  }
  for (const Waiting& waiting : inbox_) Read(waiting.datagram, std::min(waiting.arrived, now_));
  inbox_.clear();
  for (const Stimulus& command : commands_) Tell(command);
  commands_.clear();
}

void VirtualNode::Read(const VirtualBus::Datagram& datagram, Instant arrived) {
  // Its sender may have switched already.
  if (arrived >= switch_at_) {
    Tell(stimulus::Tick{});
    SwitchIfPaused();
  }
  executive().BeginDatagram();
  if (running_->decoder) {
    running_->decoder->Read(datagram.bytes, arrived, *this);
    return;
  }
  const FrameContent& content = datagram.content;
  for (const FrameContent::Signal& signal : content.signals)
    Tell(stimulus::Signal{signal.signal, signal.stamp, content.sent, arrived, content.ValuesOf(signal)});
  for (const Announcement& announcement : content.announcements)
    Tell(stimulus::Sync{announcement, content.sent, arrived});
}

Instant VirtualNode::NotBeforeItWakes(Instant truly) const {
  return std::max({truly, host_.around.now, stalled_until_});
}

Instant VirtualNode::NextWork() const {
  const RunQueue& bodies = executive().bodies();
  const Instant sending = executive().outbox().NextDue();
  if (Finished()) return NotBeforeItWakes(host_.clock.When(sending));
  if (HasBacklog() || bodies.Next() != nullptr) return NotBeforeItWakes(kLongAgo);
  const Instant by_clock = std::min({sending, bodies.NextInTable(), running_->devices.NextEvent().first});
  return NotBeforeItWakes(std::min(host_.clock.When(by_clock), core_.NextEnd(bodies)));
}

void VirtualNode::Work() {
  Wake();
  for (const Index device : running_->devices.raising()) {
    while (!Finished() && running_->devices[device].NextEvent() <= now_)
      executive().TakeDeviceEvents(device, now_, now_);
  }
  RunBodies();
  executive().outbox().SendDue(now_);
}

void VirtualNode::RunBodies() {
  RunQueue& bodies = executive().bodies();
  while (!Finished()) {
    bodies.Advance(now_);
    if (const std::optional<VirtualCore::Body> ended = core_.TakeEnded()) {
      executive().RunBody(ended->task);
      const Instant began = ended->began == kNever ? now_ : std::min(host_.clock.Read(ended->began), now_);
      Tell(stimulus::BodyEnded{ended->task, began, now_});
    } else if (const RunQueue::Body* next = bodies.Next()) {
      core_.Start(next->task, host_.around.conditions.ExecutionTime(running_->plan.tasks[next->task]));
      bodies.Start(*next);
    } else {
      return;
    }
  }
}

Instant VirtualNode::NextTick() const {
  return NotBeforeItWakes(host_.clock.When(executive().kernel().NextTick()));
}

void VirtualNode::Tick() {
  Wake();
  Tell(stimulus::Tick{});
  if (SwitchIfPaused()) Tell(stimulus::Tick{});
  executive().outbox().SendFresh();
}

bool VirtualNode::SwitchIfPaused() {
  if (!staged_ || !executive().kernel().Paused() || Finished()) return false;
  staged_->executive.Succeed(executive(), Succession(running_->plan, staged_->plan));
  running_ = std::move(staged_);
  switch_at_ = kNever;
  core_.Clear();
  return true;
}

std::optional<Value> VirtualNode::Peek(Index channel, Instant at) {
  const ChannelPlan& plan = running_->plan.channels[channel];
  Device& device = running_->devices[plan.device];
  const std::span<std::byte> state = device.State();
  before_peek_.assign(state.begin(), state.end());
  const std::optional<Value> value = device.Read(plan.in_device, at);
  std::ranges::copy(before_peek_, state.begin());
  return value;
}

void VirtualNode::Transfer(Archive& archive) {
  executive().Transfer(archive);
  for (const Index device : running_->plan.nodes[host_.sender].devices)
    archive.Bytes(running_->devices[device].State());
  core_.Transfer(archive);
}

// The Tick leaves no trace of when the kernel was last told something.
void VirtualNode::ForgetThePast() {
  Tick();
  executive().ForgetThePast();
  core_.ForgetThePast();
}

}  // namespace takt
