#include "node/clock_watch.h"

#include <spdlog/spdlog.h>

namespace takt {
namespace {

constexpr Duration kPtpPoll = std::chrono::milliseconds(100);
constexpr Duration kPtpPatience = std::chrono::milliseconds(300);

PtpStatus StatusOfPtp(const ClockVerdict& verdict, const std::optional<PtpReading>& reading) {
  if (!reading) return {.sync_age = verdict.sync_age};
  return {.reachable = true,
          .in_sync = verdict.state == ClockVerdict::State::kInSync,
          .port_state = std::string(PortStateName(reading->port_state)),
          .grandmaster = reading->grandmaster,
          .offset = reading->offset,
          .path_delay = reading->path_delay,
          .sync_age = verdict.sync_age};
}

}  // namespace

ClockWatch::ClockWatch(const ClockPlan& plan, RealTimeNode& real_time)
    : plan_(plan), real_time_(real_time), client_(plan.daemon), judge_(plan) {
  thread_ = std::jthread([this](const std::stop_token& stop) {
    for (; !stop.stop_requested(); std::this_thread::sleep_for(kPtpPoll)) Review();
  });
}

void ClockWatch::Review() {
  const Parsed<PtpReading> reading = client_.Read(kPtpPatience);
  // Counted first, so that the verdict takes in at least these steps.
  const std::uint32_t steps = real_time_.clock_steps();
  if (const Duration step = clock_.TakeStep(); std::chrono::abs(step) > plan_.max_offset)
    judge_.Stepped(step);
  const ClockVerdict& verdict =
      judge_.Observe(std::chrono::steady_clock::now().time_since_epoch(), SinceEpoch(), reading);
  const bool required = plan_.ptp == ClockPlan::Ptp::kRequired;
  real_time_.SetClockState(!required || verdict.trusted(), steps, required ? verdict.reason : "",
                           StatusOfPtp(verdict, reading.value));
  if (logged_ != verdict.reason) Log(verdict, reading);
}

void ClockWatch::Log(const ClockVerdict& verdict, const Parsed<PtpReading>& reading) {
  logged_ = verdict.reason;
  if (verdict.state == ClockVerdict::State::kInSync && reading.value->own_grandmaster) {
    spdlog::info("the clock is in sync: this host is the grandmaster");
  } else if (verdict.state == ClockVerdict::State::kInSync) {
    spdlog::info("the clock is in sync: {} off grandmaster {}", RoundedDuration(reading.value->offset),
                 reading.value->grandmaster);
  } else if (verdict.trusted()) {
    spdlog::warn("the clock is {}", verdict.reason);
  } else if (plan_.ptp == ClockPlan::Ptp::kRequired) {
    spdlog::warn("outputs are held safe, since the clock is not trusted: {}", verdict.reason);
  } else {
    spdlog::warn("the clock is not in sync, and `ptp: monitor` runs all the same: {}", verdict.reason);
  }
}

}  // namespace takt
