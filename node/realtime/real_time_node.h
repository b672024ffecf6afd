#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "lib/recording/live_recorder.h"
#include "lib/rpc/changeover.h"
#include "node/realtime/latch_loop.h"
#include "node/realtime/node_link.h"

namespace takt {

// A live node's real-time side, as ordinary threads see it.
class RealTimeNode final : public NodeLink, public Changeover::Runner {
 public:
  // Joins the bus, opens the devices and locks memory, or throws. Nothing is sent or written until Start.
  RealTimeNode(const std::shared_ptr<const Plan>& plan, Index node, const SenderSettings& settings,
               const BusRoute& route, const RecorderSettings& recording);
  // Shuts down, and waits until the safe values are written.
  ~RealTimeNode() override;
  RealTimeNode(const RealTimeNode&) = delete;
  RealTimeNode& operator=(const RealTimeNode&) = delete;

  // Starts the latch thread. Frames tell of `api_port`.
  void Start(std::uint16_t api_port, std::vector<RecalledMode> modes);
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
  void Reroute(const BusRoute& route, BusPath path);
  std::vector<std::string> TakeRefusals() { return loop_.intake().TakeRefusals(); }
  int last_send_error() const { return loop_.sender().last_error(); }  // an errno

  void TakeEvents(std::vector<Event>& events) override { running_->version->host->TakeEvents(events); }
  std::optional<NodeSwitch> TakeSwitch(std::vector<Event>& events) override;
  RealTimeStatus Status() override;
  bool SetParameters(const std::vector<ParameterChange>& changes) override;
  bool SetRunning(Index actor, bool running) override;
  bool SetDelayLine(const Impairment& impairment, std::uint64_t seed) override;

  Instant Now() override { return clock_.Now(); }
  void Stage(std::shared_ptr<const Plan> plan) override;
  void SwitchAt(Instant at) override;
  bool CallOff() override;

 private:
  // Each part refers to those before it.
  struct Held {
    std::shared_ptr<const Plan> plan;
    std::shared_ptr<const Succession> succession;
    std::unique_ptr<LiveRecorder> recorder;
    std::unique_ptr<NodeVersion> version;
  };

  void PostSwitch(const LatchLoop::Switch& change);
  // Sets the socket's filter for what is running and what is staged.
  void IgnoreUnreadSenders();
  bool Post(const std::vector<LatchLoop::Command>& commands);

  RealTimeThread::Options thread_options_;
  Duration origin_;
  Instant until_;
  RecorderSettings recording_;
  HostClock clock_;
  std::unique_ptr<Held> running_;
  std::unique_ptr<Held> staged_;
  std::future<void> closing_;                // of the devices that the last switch has retired
  std::uint64_t events_dropped_before_ = 0;  // by earlier versions
  std::uint32_t switches_posted_ = 0;
  LatchLoop loop_;
  bool memory_locked_;
  Doorbell finished_bell_;
  std::atomic<bool> finished_{false};
  std::mutex mutex_;  // between ordinary threads, for the mailbox's ring, the versions and the next two
  std::string clock_reason_;
  std::optional<PtpStatus> ptp_;
  std::vector<RecalledMode> recalled_;
  std::optional<RealTimeThread> thread_;
};

}  // namespace takt
