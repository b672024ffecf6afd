#include "node/realtime/latch_loop.h"

#include <algorithm>
#include <array>
#include <utility>

namespace takt {

LatchLoop::LatchLoop(const Plan& plan, Index node, const SenderSettings& settings, const BusRoute& route,
                     Clock& clock, int priority, Journal* journal)
    : clock_(clock),
      until_(settings.until),
      priority_(priority),
      system_name_(plan.name),
      node_name_(plan.nodes[node].name),
      header_{.system = system_name_,
              .sender = node_name_,
              .incarnation = NewIncarnation(),
              .origin = settings.origin},
      first_decoder_(std::make_unique<FrameDecoder>(plan, node, header_.origin, header_.incarnation)),
      intake_(plan, *first_decoder_, header_, route, clock, *this),
      sender_(plan, header_, route, clock),
      first_(std::make_unique<NodeVersion>(NodeVersion{plan, node, nullptr, std::move(first_decoder_)})),
      version_(first_.get()),
      in_force_(version_),
      guard_(plan.nodes[node].spin_cap) {
  first_->decoder->RequireKeys(settings.keys, clock.Now());
  sender_.SealWith(settings.keys);
  OpenHost(*first_, journal, std::nullopt);
  sender_.SetDelayLine(settings.impairment, settings.seed);
  mailbox_.clock_trusted = plan.nodes[node].clock.ptp != ClockPlan::Ptp::kRequired;
}

void LatchLoop::OpenHost(NodeVersion& version, Journal* journal, const std::optional<DevicesBefore>& before) {
  version.host = std::make_unique<LiveHost>(
      version.plan, version.node,
      LiveHost::Parts{clock_, sender_, mailbox_.doorbell, header_.origin, priority_, journal, before});
  version.watched.resize(kFirstDevice + version.host->devices().raising().size());
}

std::unique_ptr<NodeVersion> LatchLoop::Prepare(const Succession& succession, Index node, Journal* journal) {
  const NodeVersion& running = *in_force();
  const Plan& plan = succession.forward.to;
  auto version = std::make_unique<NodeVersion>(
      NodeVersion{plan, node, &succession,
                  std::make_unique<FrameDecoder>(plan, node, header_.origin, header_.incarnation,
                                                 running.decoder.get())});
  OpenHost(*version, journal, DevicesBefore{running.host->live_devices(), succession});
  return version;
}

void LatchLoop::Reroute(const BusRoute& route, BusPath path) {
  intake_.Reroute(route, path);
  mailbox_.doorbell.Ring();
  sender_.Reroute(route, path);
}

void LatchLoop::Begin(std::uint16_t api_port, std::span<const RecalledMode> modes) noexcept {
  sender_.SetApiPort(api_port);
  const Duration step = clock_.TakeStep();
  sender_.ClockStepped(step);
  intake_.ClockStepped(step);
  clock_trusted_ = mailbox_.clock_trusted;
  executive().outbox().StartHeartbeats();
  const Instant now = clock_.Now();
  executive().Tell(now, stimulus::Start{clock_trusted_});
  for (const RecalledMode& recalled : modes) {
    const std::array values{Value::Integer(recalled.mode), Value::Time(recalled.as_of), Value::Bool(false)};
    executive().Tell(now, stimulus::Signal{recalled.note, {0, now, now, now}, now, now, values});
  }
  if (until_ != kNever) executive().Tell(now, stimulus::EndAt{std::max(until_, now)});
}

bool LatchLoop::Turn() noexcept {
  turns_.Add(1);
  // Before looking at what it was rung for, so that no ring is lost.
  if (std::exchange(version_->watched[kDoorbell].revents, 0) != 0) mailbox_.doorbell.Clear();
  FollowClock();
  const Instant now = TakeInputs();
  TakeCommands(now);
  TickIfDue(now);
  if (SwitchIfPaused()) executive().Tell(now, stimulus::Tick{});
  if (kernel().Finished()) {
    sender_.Drain(executive().outbox(), clock_);
    return false;
  }
  if (RunBodies()) Wait();
  return true;
}

void LatchLoop::FollowClock() {
  const Duration step = clock_.TakeStep();
  if (step == Duration::zero()) return;
  sender_.ClockStepped(step);
  intake_.ClockStepped(step);
  spinning_until_ = kNever;
  executive().FollowClockStep(clock_.Now(), step);
  if (node().clock.ptp == ClockPlan::Ptp::kRequired && std::chrono::abs(step) > plan().clock.max_offset) {
    ++mailbox_.clock_steps;
    if (std::exchange(clock_trusted_, false)) executive().Tell(clock_.Now(), stimulus::ClockTrust{false});
  }
}

// Returns the time, up to which all is told. A frame that came in time must not lose to a timer.
Instant LatchLoop::TakeInputs() {
  constexpr Duration kRecent = std::chrono::microseconds(20);
  const Instant before = clock_.Now();
  intake_.Drain(before);
  Instant now = clock_.Now();
  if (now - before > kRecent) {
    intake_.Drain(now);
    now = clock_.Now();
  }
  TakeLocal(now, kNever);
  const std::vector<Index>& raising = host().devices().raising();
  for (std::size_t i = 0; i < raising.size(); ++i) {
    if (std::exchange(version_->watched[kFirstDevice + i].revents, 0) != 0)
      executive().TakeDeviceEvents(raising[i], now, now);
  }
  return now;
}

// Another node may have switched, and sent a frame of the new version, before this thread woke.
void LatchLoop::Arriving(Instant now, Instant arrived) noexcept {
  if (next_ != nullptr && arrived >= switch_at_) {
    TakeLocal(now, switch_at_);
    executive().Tell(now, stimulus::Tick{});
    SwitchIfPaused();
  }
  executive().BeginDatagram();
}

void LatchLoop::Arrived(Instant now, Instant arrived, const Stimulus& stimulus) noexcept {
  TakeLocal(now, arrived);
  executive().Tell(now, stimulus);
}

// Tells of the bodies that ended and the device events that fell due by `limit`.
void LatchLoop::TakeLocal(Instant now, Instant limit) {
  // Each end may dispatch another body, and a worker can be as quick as this loop.
  for (std::size_t left = node().actors.size() + Executive::kMostDeviceEvents; left > 0; --left) {
    const auto [raised, device] = host().devices().NextEvent();
    const bool raises = raised <= std::min(now, limit);
    if (const auto ended = host().bodies().TakeEnded(raises ? raised : limit)) {
      // Its clock readings may be from before a step back.
      executive().Tell(
          now, stimulus::BodyEnded{ended->task, std::min(ended->began, now), std::min(ended->ended, now)});
    } else if (raises) {
      executive().TakeDeviceEvents(device, now, raised);
    } else {
      return;
    }
  }
}

void LatchLoop::TakeCommands(Instant now) {
  // In this order, the reverse of RealTimeNode::SetClockState's, a verdict from before a step never counts.
  const bool trusted = mailbox_.clock_steps_judged == mailbox_.clock_steps && mailbox_.clock_trusted;
  if (std::exchange(clock_trusted_, trusted) != trusted) {
    executive().Tell(now, stimulus::ClockTrust{trusted});
  }
  for (Ring<Command>& commands = mailbox_.commands; commands.Front() != nullptr; commands.Pop()) {
    if (const auto* setting = std::get_if<DelayLineSetting>(commands.Front())) {
      sender_.SetDelayLine(setting->impairment, setting->seed);
    } else if (const auto* change = std::get_if<Switch>(commands.Front())) {
      if (SwitchIfPaused()) executive().Tell(now, stimulus::Tick{});
      next_ = change->version;
      switch_at_ = change->at;
      executive().Tell(now, stimulus::PauseAt{change->at});
      ++mailbox_.switches_taken;
    } else {
      executive().Tell(now, *std::get_if<Stimulus>(commands.Front()));
    }
  }
  if (mailbox_.shut_down && mailbox_.shut_down.exchange(false)) executive().Tell(now, stimulus::Shutdown{});
}

bool LatchLoop::SwitchIfPaused() {
  if (next_ == nullptr || !kernel().Paused() || kernel().Finished()) return false;
  NodeVersion& next = *std::exchange(next_, nullptr);
  intake_.Use(*next.decoder);
  next.host->Succeed(host(), *next.succession);
  in_force_ = version_ = &next;
  return true;
}

void LatchLoop::TickIfDue(Instant now) {
  const Instant tick = kernel().NextTick();
  if (tick <= now) {
    executive().Tell(now, stimulus::Tick{});
    return;
  }
  // A body that waits may be the one whose result is due, so it gets half of the lead.
  const Duration lead = host().bodies().HasOneInPlace() ? kLead / 2 : kLead;
  if (tick == spinning_until_ && tick <= now + lead && NextDeviceEvent() > tick) {
    executive().Tell(tick, stimulus::Tick{});
  }
}

// False if it stopped because something else is due, or nearly so.
bool LatchLoop::RunBodies() {
  BodyRunner& bodies = host().bodies();
  while (bodies.StartOnWorkers()) {
    executive().outbox().SendFresh();
    const Instant ended = bodies.RunInPlace(clock_.Now());
    if (ended >= std::min(kernel().NextTick(), NextDeviceEvent())) return false;
    TakeLocal(ended, kNever);
    if (ended + kLead >= kernel().NextTick()) return false;
  }
  return true;
}

void LatchLoop::Wait() {
  executive().outbox().SendFresh();
  if (kernel().Finished()) return;
  const Instant device = node().spin ? kernel().NextDeviceInstant() : kNever;
  Instant now = clock_.Now();
  const Duration time_left = device == kNever ? Duration::zero() : device - now;
  const Instant early = device == kNever ? kNever : device - guard_.Guard(time_left);
  if (device != spinning_until_ && now >= early) BeginSpin(now, device);
  const bool spinning = device != kNever && device == spinning_until_;
  // A send that can wait must not run into a device instant.
  if (now >= NextSending() &&
      (!spinning || device - now > 8 * kLead || now - NextSending() > SpinGuard::kLongest)) {
    executive().outbox().SendDue(now);
    sender_.SendDelayed(now);
    now = clock_.Now();
  }
  if (spinning) {
    if (device - now > kLead) Poll(now, now);
    return;
  }
  const Instant until = std::min(
      {kernel().NextTick(), NextDeviceEvent(), NextSending(), executive().bodies().NextInTable(), early});
  Poll(now, until);
  if (until != early || (now = clock_.Now()) < early) return;
  guard_.Woke(time_left, now - early + kLead);
  guard_readout_.Set(device - early);
  BeginSpin(now, device);
}

void LatchLoop::Poll(Instant now, Instant until) {
  const Instant paused_until = intake_.budget().PausedUntil();
  const bool paused = now < paused_until;
  version_->watched[kDoorbell] = {mailbox_.doorbell.descriptor(), POLLIN, 0};
  version_->watched[kBus] = {paused ? -1 : intake_.descriptor(), POLLIN, 0};
  const std::vector<Index>& raising = host().devices().raising();
  for (std::size_t i = 0; i < raising.size(); ++i) {
    version_->watched[kFirstDevice + i] = {host().devices()[raising[i]].event_descriptor(), POLLIN, 0};
  }
  clock_.Wait(version_->watched, paused ? std::min(until, paused_until) : until);
}

void LatchLoop::BeginSpin(Instant now, Instant until) {
  spinning_until_ = until;
  guard_.Spend(now, until);
}

}  // namespace takt
