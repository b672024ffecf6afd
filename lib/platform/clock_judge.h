#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "core/parsed.h"
#include "core/plan/deployment.h"
#include "core/time.h"

namespace takt {

// Numbered as in IEEE 1588.
enum class PortState : std::uint8_t {
  kInitializing = 1,
  kFaulty,
  kDisabled,
  kListening,
  kPreMaster,
  kMaster,
  kPassive,
  kUncalibrated,
  kSlave
};
std::string_view PortStateName(PortState state);  // as linuxptp prints it

// What ptp4l says of itself.
struct PtpReading {
  PortState port_state = PortState::kInitializing;
  std::string grandmaster;
  bool own_grandmaster = false;
  bool meant_to_lead = false;  // its priority or clock class is better than the default
  Duration offset{};           // keeps its last value for ever once the grandmaster is lost
  Duration path_delay{};       // zero until measured
  Duration ingress{};          // when the last sync came, by the clock that ptp4l steers; zero if none did
  Duration sync_interval = std::chrono::seconds(1);
  Duration utc_offset{};    // TAI - UTC
  bool counts_tai = false;  // the grandmaster says so of its time, as one with hardware timestamps does
  // Whether ptp4l works with the network card's clock, and not the system's. Nothing if it does not say.
  std::optional<bool> hardware{};
  bool lacks_phc2sys = false;  // with `hardware`: it is certain that none runs on this host
};

struct ClockVerdict {
  enum class State : std::uint8_t { kWaiting, kInSync, kHoldover, kLost };

  State state = State::kWaiting;
  // Empty while in sync. It changes only with the state or the cause, so each change is worth logging.
  std::string reason;
  std::optional<Duration> sync_age;

  bool trusted() const { return state == State::kInSync || state == State::kHoldover; }
};

// Decides from successive readings whether this host's clock is within `max_offset` of the grandmaster's.
class ClockJudge {
 public:
  // So many syncs in a row establish or refute that: one alone may have waited in a switch.
  static constexpr int kSyncsInARow = 3;

  explicit ClockJudge(ClockPlan plan) : plan_(std::move(plan)) {}

  // `uptime` is by a clock that is never set, `utc` is the system clock since the Unix epoch.
  const ClockVerdict& Observe(Duration uptime, Duration utc, const Parsed<PtpReading>& reading);
  // The system clock was set, so earlier measurements say nothing about it.
  void Stepped(Duration by);

 private:
  enum class Cause : std::uint8_t {
    kNone,
    kDaemon,
    kPort,
    kAlone,
    kCard,
    kSilence,
    kSettling,
    kOffset,
    kStep
  };
  struct Doubt {
    Cause cause = Cause::kNone;
    std::string text;
  };

  Doubt Examine(Duration uptime, Duration utc, const PtpReading& reading);
  Doubt ExamineGrandmaster(Duration uptime, const PtpReading& reading);
  std::string WhyNotFollowing(Duration uptime, Duration utc, const PtpReading& reading) const;
  void TakeSync(Duration uptime, Duration utc, const PtpReading& reading);
  void Conclude(Duration uptime, const Doubt& doubt);

  ClockPlan plan_;
  ClockVerdict verdict_;
  Cause cause_ = Cause::kNone;
  std::string refutation_;  // what was wrong with the last bad sync
  int good_syncs_ = 0;      // in a row, up to kSyncsInARow
  int bad_syncs_ = 0;
  std::optional<Duration> ingress_;  // in the previous reading
  // Uptimes.
  Duration last_reading_{};
  Duration last_good_{};
  std::optional<Duration> last_sync_;
  Duration sync_gap_{};  // between the last two syncs: the grandmaster sets the pace, not this host
};

}  // namespace takt
