#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "node/latch_loop.h"
#include "node/node_link.h"

namespace takt {

// A live node's real-time side, as ordinary threads see it.
class Executive final : public NodeLink {
 public:
  // Joins the bus, opens the devices and locks memory, or throws. Nothing is sent or written until Start.
  Executive(const Plan& plan, Index node, const SenderSettings& settings, const BusRoute& route,
            Journal* journal = nullptr);
  // Shuts down, and waits until the safe values are written.
  ~Executive() override;
  Executive(const Executive&) = delete;
  Executive& operator=(const Executive&) = delete;

  // Starts the latch thread. Frames tell of `api_port`.
  void Start(std::uint16_t api_port);
  void ShutDown();
  // Readable once the node has shut down, or reached its `until`.
  int finished_descriptor() const { return finished_bell_.descriptor(); }
  bool finished() const { return finished_; }
  // Rises at least once in each kHeartbeat while the latch thread is alive.
  std::uint64_t progress() const { return loop_.turns(); }

  // For any thread, also before Start. Under `ptp: required` the clock is not trusted until this says so.
  // A step of the clock ends the trust, until a verdict comes whose `steps`, from clock_steps(), includes it.
  void SetClockState(bool trusted, std::uint32_t steps, std::string reason, std::optional<PtpStatus> ptp);
  std::uint32_t clock_steps() { return loop_.mailbox().clock_steps; }

  // For one thread.
  std::vector<std::string> TakeRefusals() { return loop_.intake().TakeRefusals(); }
  int last_send_error() const { return loop_.sender().last_error(); }  // an errno

  void TakeEvents(std::vector<Event>& events) override { loop_.host().TakeEvents(events); }
  ExecutiveStatus Status() override;
  bool SetParameters(const std::vector<ParameterChange>& changes) override;
  bool SetRunning(Index actor, bool running) override;
  bool SetDelayLine(const Impairment& impairment, std::uint64_t seed) override;

 private:
  bool Post(const std::vector<LatchLoop::Command>& commands);

  RealTimeThread::Options thread_options_;
  HostClock clock_;
  LatchLoop loop_;
  bool memory_locked_;
  Doorbell finished_bell_;
  std::atomic<bool> finished_{false};
  std::mutex mutex_;  // between ordinary threads, for the mailbox's ring and the next two
  std::string clock_reason_;
  std::optional<PtpStatus> ptp_;
  std::optional<RealTimeThread> thread_;
};

}  // namespace takt
