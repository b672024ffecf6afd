#include "node/executive.h"

namespace takt {

Executive::Executive(const Plan& plan, Index node, const SenderSettings& settings, const BusRoute& route,
                     Journal* journal)
    : thread_options_{"takt-latch", GrantedPriority(kLatchPriority), plan.nodes[node].cpu},
      clock_(settings.origin),
      loop_(plan, node, settings, route, clock_, thread_options_.priority, journal),
      memory_locked_(LockMemory()) {}

Executive::~Executive() { ShutDown(); }

void Executive::Start(std::uint16_t api_port) {
  thread_.emplace(thread_options_, [this, api_port] {
    loop_.Begin(api_port);
    while (loop_.Turn()) {
    }
    finished_ = true;
    finished_bell_.Ring();
  });
}

void Executive::ShutDown() {
  loop_.mailbox().shut_down = true;
  loop_.mailbox().doorbell.Ring();
}

void Executive::SetClockState(bool trusted, std::uint32_t steps, std::string reason,
                              std::optional<PtpStatus> ptp) {
  const std::scoped_lock lock(mutex_);
  clock_reason_ = std::move(reason);
  ptp_ = std::move(ptp);
  LatchLoop::Mailbox& mailbox = loop_.mailbox();
  const bool changed = mailbox.clock_trusted.exchange(trusted) != trusted;
  if (mailbox.clock_steps_judged.exchange(steps) != steps || changed) mailbox.doorbell.Ring();
}

ExecutiveStatus Executive::Status() {
  const std::scoped_lock lock(mutex_);
  return {.now = clock_.Now(),
          .real_time = thread_options_.priority > 0,
          .memory_locked = memory_locked_,
          .spin_guard = loop_.spin_guard(),
          .events_dropped = loop_.host().events_dropped(),
          .frames_sent = loop_.sender().frames_sent(),
          .send_errors = loop_.sender().send_errors(),
          .frames_dropped = loop_.decoder().Dropped(),
          .peers = loop_.decoder().Peers(),
          .clock_trusted = loop_.mailbox().clock_trusted,
          .clock_reason = clock_reason_,
          .ptp = ptp_};
}

bool Executive::SetParameters(const std::vector<ParameterChange>& changes) {
  std::vector<LatchLoop::Command> commands;
  commands.reserve(changes.size());
  for (const ParameterChange& change : changes) {
    commands.emplace_back(stimulus::SetParameter{change.actor, change.parameter, change.value});
  }
  return Post(commands);
}

bool Executive::SetRunning(Index actor, bool running) { return Post({stimulus::SetRunning{actor, running}}); }

bool Executive::SetDelayLine(const Impairment& impairment, std::uint64_t seed) {
  return Post({LatchLoop::DelayLineSetting{impairment, seed}});
}

bool Executive::Post(const std::vector<LatchLoop::Command>& commands) {
  const std::scoped_lock lock(mutex_);
  if (!loop_.mailbox().commands.PushAll(commands)) return false;
  loop_.mailbox().doorbell.Ring();
  return true;
}

}  // namespace takt
