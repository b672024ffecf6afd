#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "core/executive/outbox.h"
#include "core/wire/bus_status.h"
#include "core/wire/delay_line.h"
#include "core/wire/frame_encoder.h"
#include "lib/platform/clock.h"
#include "lib/platform/udp_bus.h"

namespace takt {

// Random, and so new for each process.
std::uint64_t NewIncarnation();

// The way of one node's or sync master's datagrams, through the delay line to the sockets. It is for one
// real-time thread, except for the counts and Reroute.
class BusSender {
 public:
  // Its entrance for one version of the system file.
  class VersionLink final : public Link {
   public:
    VersionLink(BusSender& sender, const Plan& plan) : sender_(sender), encoder_(plan, sender.header_) {}

    Instant Now() const noexcept override { return sender_.clock_.Now(); }
    void Transmit(const FrameContent& content, std::size_t copies, Instant through) noexcept override;
    void Dropped() noexcept override;

   private:
    BusSender& sender_;
    FrameEncoder encoder_;
  };

  // `header` gives what all its frames share, and its texts must outlive it.
  BusSender(const Plan& plan, const FrameHeader& header, const BusRoute& route, const Clock& clock);

  void SetApiPort(std::uint16_t port) { api_port_ = port; }
  // With the first of them, if there are any.
  void SealWith(std::span<const BusKey> keys);
  void SetDelayLine(const Impairment& impairment, std::uint64_t seed) noexcept;
  void Reroute(const BusRoute& route, BusPath path) { sockets_.Reroute(route, path); }

  void SendDelayed(Instant now) noexcept;
  Instant NextDelayed() const noexcept { return line_.Next(); }
  // Before exit: sends what waits here and in the outbox as it falls due, for up to a second.
  void Drain(Outbox& outbox, Clock& clock) noexcept;
  void ClockStepped(Duration by) noexcept { line_.ClockStepped(by); }

  std::uint64_t frames_sent() const { return frames_sent_.get(); }
  std::uint64_t send_errors() const { return send_errors_.get(); }
  int last_error() const { return last_error_.get(); }  // an errno

 private:
  void Send(std::string_view datagram);
  void Count(int error);

  const Clock& clock_;
  FrameHeader header_;
  std::uint16_t api_port_ = 0;
  std::optional<BusKey> key_;
  DelayLine line_;
  UdpSender sockets_;
  std::uint32_t name_key_;
  Readout<std::uint64_t> frames_sent_;
  Readout<std::uint64_t> send_errors_;
  Readout<int> last_error_;
};

}  // namespace takt
