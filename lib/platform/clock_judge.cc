#include "lib/platform/clock_judge.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace takt {
namespace {

constexpr Duration kLongestSyncGap = std::chrono::seconds(4);
// How long a sync may take from its timestamp to showing in a reading.
constexpr Duration kSyncReportSlack = std::chrono::milliseconds(500);

}  // namespace

std::string_view PortStateName(PortState state) {
  constexpr std::array<std::string_view, 10> kNames{"UNKNOWN",      "INITIALIZING", "FAULTY", "DISABLED",
                                                    "LISTENING",    "PRE_MASTER",   "MASTER", "PASSIVE",
                                                    "UNCALIBRATED", "SLAVE"};
  const auto number = static_cast<std::size_t>(state);
  return kNames[number < kNames.size() ? number : 0];
}

const ClockVerdict& ClockJudge::Observe(Duration uptime, Duration utc, const Parsed<PtpReading>& reading) {
  Conclude(uptime,
           reading.value ? Examine(uptime, utc, *reading.value) : Doubt{Cause::kDaemon, reading.error});
  if (last_sync_) verdict_.sync_age = uptime - *last_sync_;
  return verdict_;
}

void ClockJudge::Stepped(Duration by) {
  good_syncs_ = 0;
  ingress_.reset();
  if (!verdict_.trusted()) return;
  verdict_.state = ClockVerdict::State::kLost;
  verdict_.reason =
      fmt::format("the clock was stepped by {}; waiting for PTP to confirm it", RoundedDuration(by));
  cause_ = Cause::kStep;
}

ClockJudge::Doubt ClockJudge::Examine(Duration uptime, Duration utc, const PtpReading& reading) {
  // A free-running ptp4l never leaves UNCALIBRATED.
  const bool following =
      reading.port_state == PortState::kSlave || reading.port_state == PortState::kUncalibrated;
  // The first reading proves nothing: its sync may be hours old.
  const bool new_sync = ingress_ && reading.ingress != *ingress_ && reading.ingress != Duration::zero();
  if (following && new_sync) TakeSync(uptime, utc, reading);
  ingress_ = reading.ingress;
  last_reading_ = uptime;

  if (reading.own_grandmaster && reading.port_state == PortState::kMaster)
    return ExamineGrandmaster(uptime, reading);
  if (!following) {
    return {Cause::kPort,
            fmt::format("ptp4l has no grandmaster (its port is {})", PortStateName(reading.port_state))};
  }
  if (last_sync_ && uptime - *last_sync_ > 3 * std::max(reading.sync_interval, sync_gap_) + kSyncReportSlack)
    return {Cause::kSilence, fmt::format("no sync comes from grandmaster {}", reading.grandmaster)};
  if (bad_syncs_ == kSyncsInARow) return {Cause::kOffset, refutation_};
  if (plan_.daemon.steering && reading.port_state != PortState::kSlave) {
    return {Cause::kSettling, fmt::format("ptp4l has not locked to grandmaster {} (its port is UNCALIBRATED)",
                                          reading.grandmaster)};
  }
  if (good_syncs_ == kSyncsInARow) return {};
  // Outliers do not end trust, but they do not renew it either.
  if (verdict_.state == ClockVerdict::State::kInSync && (good_syncs_ > 0 || bad_syncs_ > 0)) return {};
  return {Cause::kSettling, fmt::format("waiting for {} syncs in a row within {} of grandmaster {}",
                                        kSyncsInARow, FormatDuration(plan_.max_offset), reading.grandmaster)};
}

// Any ptp4l that may lead elects itself when its cable is pulled, and would then be in sync with nobody.
ClockJudge::Doubt ClockJudge::ExamineGrandmaster(Duration uptime, const PtpReading& reading) {
  if (plan_.daemon.steering && !reading.meant_to_lead) {
    return {
        Cause::kAlone,
        "ptp4l hears no better clock and has made itself grandmaster; if this host is meant to lead, give "
        "it a priority1 below 128"};
  }
  if (plan_.daemon.steering && reading.lacks_phc2sys) {
    return {Cause::kCard,
            "this grandmaster hands out its network card's time, and no phc2sys sets that from the system "
            "clock; start takt-phc2sys"};
  }
  last_good_ = uptime;
  last_sync_.reset();
  verdict_.sync_age.reset();
  return {};
}

// The sync came since the last reading. If the system clock disagrees, it does not follow the clock that
// ptp4l steers. That is then the network card's, which counts as the grandmaster does.
std::string ClockJudge::WhyNotFollowing(Duration uptime, Duration utc, const PtpReading& reading) const {
  const auto behind_by = [&](Duration by) {
    const Duration lag = utc + by - reading.ingress;
    return lag >= -kSyncReportSlack && lag <= uptime - last_reading_ + kSyncReportSlack;
  };
  const bool tai = reading.hardware.value_or(false) && reading.counts_tai;
  if (behind_by(tai ? reading.utc_offset : Duration::zero())) return {};
  if (!behind_by(tai ? Duration::zero() : reading.utc_offset))
    return "the system clock does not follow the clock that ptp4l steers; is phc2sys running?";
  if (!reading.hardware) return {};  // either may be right
  return fmt::format(
      "the system clock is {} {} the grandmaster's, which is TAI - UTC; run phc2sys with -a -rr and without "
      "-O, "
      "as takt-phc2sys does",
      FormatDuration(reading.utc_offset), tai ? "ahead of" : "behind");
}

void ClockJudge::TakeSync(Duration uptime, Duration utc, const PtpReading& reading) {
  if (last_sync_) sync_gap_ = std::min(uptime - *last_sync_, kLongestSyncGap);
  last_sync_ = uptime;
  if (reading.path_delay == Duration::zero() && reading.port_state != PortState::kSlave)
    return;  // no offset yet

  if (std::chrono::abs(reading.offset) > plan_.max_offset) {
    refutation_ =
        fmt::format("the clock is {} off grandmaster {}, and max_offset is {}",
                    RoundedDuration(reading.offset), reading.grandmaster, FormatDuration(plan_.max_offset));
  } else if (std::string why = WhyNotFollowing(uptime, utc, reading); !why.empty()) {
    refutation_ = std::move(why);
  } else {
    bad_syncs_ = 0;
    if (plan_.daemon.steering && reading.port_state != PortState::kSlave) return;
    good_syncs_ = std::min(good_syncs_ + 1, kSyncsInARow);
    if (good_syncs_ == kSyncsInARow || verdict_.state == ClockVerdict::State::kInSync) last_good_ = uptime;
    return;
  }
  good_syncs_ = 0;
  bad_syncs_ = std::min(bad_syncs_ + 1, kSyncsInARow);
}

void ClockJudge::Conclude(Duration uptime, const Doubt& doubt) {
  using State = ClockVerdict::State;
  const State before = verdict_.state;
  std::string reason = doubt.text;
  if (doubt.cause == Cause::kNone) {
    verdict_.state = State::kInSync;
  } else if (doubt.cause == Cause::kOffset) {
    if (verdict_.trusted()) verdict_.state = State::kLost;
  } else if (verdict_.trusted() && uptime - last_good_ < plan_.holdover) {
    verdict_.state = State::kHoldover;
    reason = fmt::format("in holdover for up to {}: {}", FormatDuration(plan_.holdover), doubt.text);
  } else if (verdict_.trusted()) {
    verdict_.state = State::kLost;
    reason = fmt::format("the holdover of {} is over: {}", FormatDuration(plan_.holdover), doubt.text);
  }
  // Trust is earned anew after each interruption.
  if (doubt.cause != Cause::kNone && doubt.cause != Cause::kSettling) good_syncs_ = 0;
  if (cause_ == Cause::kStep && doubt.cause == Cause::kSettling) return;  // the step explains it better
  // The offset's text has a figure that differs with each sync.
  const bool reworded = doubt.cause != Cause::kOffset && !verdict_.reason.ends_with(doubt.text);
  if (verdict_.state != before || doubt.cause != cause_ || reworded) verdict_.reason = reason;
  cause_ = doubt.cause;
}

}  // namespace takt
