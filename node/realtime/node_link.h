#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/kernel/event.h"
#include "core/wire/bus_status.h"
#include "core/wire/impairment.h"
#include "node/realtime/live_devices.h"

namespace takt {

struct PtpStatus {
  bool reachable = false;  // ptp4l answers
  bool in_sync = false;
  std::string port_state;
  std::string grandmaster;
  Duration offset{};
  Duration path_delay{};
  std::optional<Duration> sync_age;
};

struct RealTimeStatus {
  Instant now;
  bool real_time = false;  // SCHED_FIFO was granted
  bool memory_locked = false;
  Duration spin_guard{};
  std::uint64_t events_dropped = 0;
  std::uint64_t frames_sent = 0;
  std::uint64_t send_errors = 0;
  std::array<std::uint64_t, kDropReasonNames.size()> frames_dropped{};
  std::vector<PeerStatus> peers;  // the senders that this node needs
  std::vector<PathStatus> paths;  // none unless there are two
  bool clock_trusted = true;
  std::string clock_reason;      // why not, or that it is in holdover
  std::optional<PtpStatus> ptp;  // unless `ptp: off`
  std::vector<DeviceReport> devices;
};

struct ParameterChange {
  Index actor = 0;
  Index parameter = 0;
  Value value;
  Instant from = kLongAgo;
};

// The mode in which a set of modes was before the node started.
struct RecalledMode {
  Index note = 0;  // the node's own about that set
  std::int64_t mode = 0;
  Instant as_of;
};

// A node has gone over to another version of the system file.
struct NodeSwitch {
  std::shared_ptr<const Plan> plan;
  Index node = 0;
  std::shared_ptr<const Succession> succession;  // valid while the plan before is
};

// What ordinary threads can do with a running node. Nothing here can hold up the real-time path.
class NodeLink {
 public:
  virtual ~NodeLink() = default;

  // Appends the kernel's events since the last call. For one thread only.
  virtual void TakeEvents(std::vector<Event>& events) = 0;
  // For the same thread. After a switch it appends the last events of the version before, and from then on
  // events and commands go by the new one's numbers.
  virtual std::optional<NodeSwitch> TakeSwitch(std::vector<Event>& /*events*/) { return std::nullopt; }

  // These are for any thread. A command returns false if its queue is full.
  virtual RealTimeStatus Status() = 0;
  virtual bool SetParameters(const std::vector<ParameterChange>& changes) = 0;  // all at once
  virtual bool SetRunning(Index actor, bool running) = 0;
  // Sends through the bus's delay line from now on; Impairment{} ends that.
  virtual bool SetDelayLine(const Impairment& impairment, std::uint64_t seed) = 0;
};

}  // namespace takt
