#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include "sim/world.h"
#include "tests/campaign/language/script.h"
#include "tests/campaign/language/trace.h"
#include "tests/late_answers.h"

namespace takt::campaign::language {

inline double Millis(Instant instant) { return static_cast<double>(Nanos(instant)) / 1e6; }
inline Duration Lasting(double millis) { return Duration{std::llround(millis * 1e6)}; }

// A device that fails as the Script says, and keeps a Trace. Its inputs give the instant of the reading or
// of the event.
class Probe final : public Device {
 public:
  static DeviceModel Model();

  // The arguments must outlive it.
  Probe(int device, const System& system, const Script& script, const World& world, Trace& trace);

  // No process has heard the events before `now`.
  void Reopen(Instant now);
  int node() const { return node_; }

  std::optional<Value> Read(Index channel, Instant at) noexcept override;
  Duration AgeOfReading(Index channel) const noexcept override;
  bool Write(Index channel, Instant at, Value value) noexcept override {
    return Put({channel, at, value}, false);
  }
  bool WriteSafe(Index channel, Instant at, Value value) noexcept override {
    return Put({channel, at, value}, true);
  }
  bool UnderWay(Index /*channel*/) const noexcept override { return gives_receipts(); }
  bool gives_receipts() const noexcept override { return delay_ > Duration::zero(); }
  bool Flush(Instant at) noexcept override;
  std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override;
  Instant NextEvent() const noexcept override;

 private:
  const Incident* Failure(Incident::Kind kind) const;
  bool Put(const DeviceEvent& write, bool safe);
  Instant Clock() const { return world_.ClockOf(static_cast<Index>(node_)); }
  Instant NextPulse() const;

  int device_;
  int node_;
  Duration delay_;
  const Script& script_;
  const World& world_;
  Trace& trace_;
  std::span<const int> events_;  // that are still to come
  int last_event_ = 0;
  Instant read_at_;
  std::array<Value, 4> safe_{};  // of each output, once it has been given that
  testing::LateAnswers answers_;
  std::vector<std::pair<Port, Trace::Write>> unflushed_;
};

}  // namespace takt::campaign::language
