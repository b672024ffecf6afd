#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "lib/platform/clock_judge.h"
#include "lib/platform/descriptor.h"

namespace takt {

// Reads the state of ptp4l (linuxptp 3 or 4) over its management socket. It only ever sends GET.
// ptp4l must be in the same network namespace, since it answers to an abstract address.
class PtpClient {
 public:
  explicit PtpClient(PtpPlan daemon);

  // Waits for at most `timeout`. An error gives the cause and the remedy. ptp4l may come and go between
  // calls.
  Parsed<PtpReading> Read(Duration timeout);

 private:
  Parsed<std::string> Connect();  // gives the socket's path
  bool LacksPhc2sys();

  PtpPlan daemon_;
  Descriptor socket_;
  std::uint16_t sequence_ = 0;
  bool lacks_phc2sys_ = false;
  std::chrono::steady_clock::time_point next_search_;  // for phc2sys
};

}  // namespace takt
