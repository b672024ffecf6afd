#include "node/realtime/real_time_node.h"

#include <algorithm>
#include <filesystem>
#include <thread>

#include "core/digest.h"

namespace takt {
namespace {

std::string UnusedPath(const std::string& wanted) {
  std::string path = wanted;
  std::error_code unknown;
  for (int number = 2; std::filesystem::exists(path, unknown); ++number)
    path = wanted + "." + std::to_string(number);
  return path;
}

}  // namespace

RealTimeNode::RealTimeNode(const std::shared_ptr<const Plan>& plan, Index node,
                           const SenderSettings& settings, const BusRoute& route,
                           const RecorderSettings& recording)
    : thread_options_{"takt-latch", GrantedPriority(kLatchPriority), plan->nodes[node].cpu},
      origin_(settings.origin),
      until_(settings.until),
      recording_(recording),
      clock_(settings.origin),
      running_(std::make_unique<Held>(
          Held{plan, nullptr, std::make_unique<LiveRecorder>(*plan, node, recording, origin_, until_)})),
      loop_(*plan, node, settings, route, clock_, thread_options_.priority, running_->recorder->journal()),
      memory_locked_(LockMemory()) {
  running_->version = loop_.TakeFirstVersion();
  running_->recorder->Start();
}

// The versions' workers ring the loop's doorbell, so they go first.
RealTimeNode::~RealTimeNode() {
  ShutDown();
  thread_.reset();
  staged_.reset();
  running_->version.reset();
}

void RealTimeNode::Stage(std::shared_ptr<const Plan> plan) {
  if (closing_.valid() && closing_.wait_for(std::chrono::milliseconds(200)) != std::future_status::ready)
    throw std::runtime_error(
        "a device that the last apply replaced is still being closed; try again in a moment");
  // What is running stays as it is until this is committed.
  const Plan& before = *running_->plan;
  auto next = std::make_unique<Held>(Held{plan, std::make_shared<const Succession>(before, *plan)});
  const Index node = next->succession->forward.nodes[running_->version->node];
  if (node == kNoIndex) throw std::runtime_error("the new file has no such node");
  RecorderSettings recording{.miss_folder = recording_.miss_folder, .succeeds = true};
  if (!recording_.file.empty())
    recording.file =
        UnusedPath(recording_.file + "." + plan->nodes[node].name + "." + VersionText(plan->version));
  next->recorder = std::make_unique<LiveRecorder>(*plan, node, recording, origin_, until_);
  next->version = loop_.Prepare(*next->succession, node, next->recorder->journal());
  LockMemory();
  next->recorder->Start();
  const std::scoped_lock lock(mutex_);
  staged_ = std::move(next);
  IgnoreUnreadSenders();
}

void RealTimeNode::SwitchAt(Instant at) { PostSwitch(LatchLoop::Switch{staged_->version.get(), at}); }

bool RealTimeNode::CallOff() {
  PostSwitch(LatchLoop::Switch{});
  std::unique_ptr<Held> dropped;  // closed without the lock
  const std::scoped_lock lock(mutex_);
  if (!staged_ || loop_.in_force() == staged_->version.get()) return false;
  dropped = std::move(staged_);
  IgnoreUnreadSenders();
  return true;
}

// Returns once the latch thread has taken it, or has ended.
void RealTimeNode::PostSwitch(const LatchLoop::Switch& change) {
  constexpr std::chrono::milliseconds kPause{1};
  while (!finished_ && !Post(std::vector<LatchLoop::Command>{change})) std::this_thread::sleep_for(kPause);
  ++switches_posted_;
  while (!finished_ && loop_.mailbox().switches_taken != switches_posted_)
    std::this_thread::sleep_for(kPause);
}

std::optional<NodeSwitch> RealTimeNode::TakeSwitch(std::vector<Event>& events) {
  if (loop_.in_force() == running_->version.get()) {
    running_->version->host->live_devices().Proceed(clock_.Now());
    return std::nullopt;
  }
  TakeEvents(events);
  std::unique_lock lock(mutex_);
  events_dropped_before_ += running_->version->host->events_dropped();
  std::unique_ptr<Held> retired = std::exchange(running_, std::move(staged_));
  IgnoreUnreadSenders();
  lock.unlock();
  LiveDevices& devices = running_->version->host->live_devices();
  devices.TakeOver();
  // One that is dead takes seconds, and must hold up neither a stop nor the other devices.
  closing_ = retired->version->host->CloseDevices();
  closing_.wait_for(std::chrono::milliseconds(20));
  devices.Proceed(clock_.Now());
  return NodeSwitch{running_->plan, running_->version->node, std::move(running_->succession)};
}

void RealTimeNode::IgnoreUnreadSenders() {
  std::vector<std::uint32_t> unread = running_->version->decoder->UnreadSenders();
  if (staged_) {
    const std::vector<std::uint32_t> later = staged_->version->decoder->UnreadSenders();
    std::erase_if(unread, [&](std::uint32_t sender) { return std::ranges::count(later, sender) == 0; });
  }
  loop_.intake().Ignore(unread);
}

void RealTimeNode::Reroute(const BusRoute& route, BusPath path) {
  const std::scoped_lock lock(mutex_);
  loop_.Reroute(route, path);
}

void RealTimeNode::Start(std::uint16_t api_port, std::vector<RecalledMode> modes) {
  recalled_ = std::move(modes);
  thread_.emplace(thread_options_, [this, api_port] {
    loop_.Begin(api_port, recalled_);
    while (loop_.Turn()) {
    }
    finished_ = true;
    finished_bell_.Ring();
  });
}

void RealTimeNode::ShutDown() {
  loop_.mailbox().shut_down = true;
  loop_.mailbox().doorbell.Ring();
}

void RealTimeNode::SetClockState(bool trusted, std::uint32_t steps, std::string reason,
                                 std::optional<PtpStatus> ptp) {
  const std::scoped_lock lock(mutex_);
  clock_reason_ = std::move(reason);
  ptp_ = std::move(ptp);
  LatchLoop::Mailbox& mailbox = loop_.mailbox();
  const bool changed = mailbox.clock_trusted.exchange(trusted) != trusted;
  if (mailbox.clock_steps_judged.exchange(steps) != steps || changed) mailbox.doorbell.Ring();
}

RealTimeStatus RealTimeNode::Status() {
  const std::scoped_lock lock(mutex_);
  return {.now = clock_.Now(),
          .real_time = thread_options_.priority > 0,
          .memory_locked = memory_locked_,
          .spin_guard = loop_.spin_guard(),
          .events_dropped = events_dropped_before_ + running_->version->host->events_dropped(),
          .frames_sent = loop_.sender().frames_sent(),
          .send_errors = loop_.sender().send_errors(),
          .frames_dropped = running_->version->decoder->Dropped(),
          .peers = running_->version->decoder->Peers(clock_.Now()),
          .paths = loop_.intake().Paths(),
          .clock_trusted = loop_.mailbox().clock_trusted,
          .clock_reason = clock_reason_,
          .ptp = ptp_,
          .devices = running_->version->host->live_devices().Reports()};
}

bool RealTimeNode::SetParameters(const std::vector<ParameterChange>& changes) {
  std::vector<LatchLoop::Command> commands;
  commands.reserve(changes.size());
  for (const ParameterChange& change : changes) {
    commands.emplace_back(stimulus::SetParameter{change.actor, change.parameter, change.value, change.from});
  }
  return Post(commands);
}

bool RealTimeNode::SetRunning(Index actor, bool running) {
  return Post({stimulus::SetRunning{actor, running}});
}

bool RealTimeNode::SetDelayLine(const Impairment& impairment, std::uint64_t seed) {
  return Post({LatchLoop::DelayLineSetting{impairment, seed}});
}

bool RealTimeNode::Post(const std::vector<LatchLoop::Command>& commands) {
  const std::scoped_lock lock(mutex_);
  if (!loop_.mailbox().commands.PushAll(commands)) return false;
  loop_.mailbox().doorbell.Ring();
  return true;
}

}  // namespace takt
