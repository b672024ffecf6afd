#pragma once

#include <thread>

#include "core/clock_judge.h"
#include "node/executive.h"
#include "platform/ptp_client.h"

namespace takt {

// Asks ptp4l for its state ten times a second on a thread of its own, tells the executive whether the clock
// can be trusted, and logs each change with its reason. Not for `ptp: off`.
class ClockWatch {
 public:
  ClockWatch(const ClockPlan& plan, Executive& executive);

 private:
  void Review();
  void Log(const ClockVerdict& verdict, const Parsed<PtpReading>& reading);

  ClockPlan plan_;
  Executive& executive_;
  PtpClient client_;
  ClockJudge judge_;
  HostClock clock_{Duration::zero()};
  std::optional<std::string> logged_;  // the reason
  std::jthread thread_;
};

}  // namespace takt
