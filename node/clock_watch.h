#pragma once

#include <thread>

#include "lib/platform/clock_judge.h"
#include "lib/platform/ptp_client.h"
#include "node/realtime/real_time_node.h"

namespace takt {

// Asks ptp4l for its state ten times a second on a thread of its own, tells the node whether the clock
// can be trusted, and logs each change with its reason. Not for `ptp: off`.
class ClockWatch {
 public:
  ClockWatch(const ClockPlan& plan, RealTimeNode& real_time);

 private:
  void Review();
  void Log(const ClockVerdict& verdict, const Parsed<PtpReading>& reading);

  ClockPlan plan_;
  RealTimeNode& real_time_;
  PtpClient client_;
  ClockJudge judge_;
  HostClock clock_{Duration::zero()};
  std::optional<std::string> logged_;  // the reason
  std::jthread thread_;
};

}  // namespace takt
