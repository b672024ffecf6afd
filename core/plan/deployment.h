#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/parsed.h"
#include "core/time.h"

namespace takt {

inline constexpr std::uint16_t kDefaultBusPort = 7470;
inline constexpr std::uint16_t kDefaultHttpPort = 9470;
// Bytes of a packet that no signal may count on: IP and UDP headers, the frame's own fields at their longest,
// and an authentication tag.
inline constexpr std::size_t kFrameOverhead = 28 + 184 + 48;

// An IPv4 address or a host name, and a port.
struct Endpoint {
  std::string host;
  std::uint16_t port = 0;

  std::string ToString() const { return host + ":" + std::to_string(port); }
  friend bool operator==(const Endpoint&, const Endpoint&) = default;
};

// Reads `host` or `host:port`.
Parsed<Endpoint> ParseEndpoint(std::string_view text, std::uint16_t default_port);

// Reads a share from 0 to 1, written as `5%`.
Parsed<double> ParsePercent(std::string_view text);

// The part of each round in which one sender may use a time-triggered bus.
struct BusSlot {
  std::string sender;
  Duration start{};
  Duration length{};
  std::size_t frames = 0;  // in one round, at most
  Duration needed{};       // to send those
};

struct BusPlan {
  enum class Mode : std::uint8_t { kMulticast, kBroadcast, kUnicast };

  Mode mode = Mode::kMulticast;
  std::string interface;         // empty: the host's only candidate
  std::string second_interface;  // another path, on which each frame is sent too; may be empty
  std::size_t copies = 1;        // of each frame, on each path
  std::string group = "239.255.74.70";
  std::uint16_t port = kDefaultBusPort;
  std::vector<Endpoint> peers;
  std::size_t mtu = 1500;
  std::optional<Duration> max_delay;  // one way, as the analysis assumes it

  std::optional<Duration> round;  // makes it time-triggered
  double bitrate = 0;             // bit/s
  std::vector<BusSlot> slots;  // the nodes', in their order, then the sync master's if there is a transaction
  std::string why_no_slots;    // if they do not fit the round
};

struct PtpPlan {
  std::string socket;  // ptp4l's management socket; empty: where linuxptp puts it
  int domain = 0;
  // false: ptp4l only measures (`free_running 1`), so its port never reaches SLAVE.
  bool steering = true;
};

struct ClockPlan {
  enum class Ptp : std::uint8_t { kOff, kMonitor, kRequired };

  Ptp ptp = Ptp::kOff;
  PtpPlan daemon;
  // The largest tolerated offset from the grandmaster, so two nodes may differ by twice this.
  Duration max_offset = std::chrono::milliseconds(1);
  Duration holdover = std::chrono::seconds(10);  // without a grandmaster
};

}  // namespace takt
