#pragma once

#include <string>
#include <vector>

#include "core/wire/frame_decoder.h"
#include "lib/platform/clock.h"
#include "lib/platform/ring.h"
#include "lib/platform/udp_bus.h"

namespace takt {

// The time that the latch thread may spend on datagrams that are of no use to it: half of all, in short
// bursts.
class JunkBudget {
 public:
  static constexpr Duration kBurst = std::chrono::microseconds(100);

  void Spend(Instant now, Duration wasted) noexcept { clear_ = std::max(clear_, now - wasted) + 2 * wasted; }
  // Until then the socket is left alone, and Linux drops what overflows it.
  Instant PausedUntil() const noexcept { return clear_ - kBurst; }
  void ClockStepped(Duration by) noexcept { clear_ += by; }

 private:
  Instant clear_ = kLongAgo;  // when all that was spent is paid off
};

// A node's receiving side: from the socket to stimuli. It is for the latch thread, unless noted.
class BusIntake : private FrameDecoder::Listener {
 public:
  class Consumer {
   public:
    virtual ~Consumer() = default;
    // Ahead of each datagram, while the decoder can still be changed.
    virtual void Arriving(Instant /*now*/, Instant /*arrived*/) noexcept {}
    // In the order of arrival, which was not after `now`.
    virtual void Arrived(Instant now, Instant arrived, const Stimulus& stimulus) noexcept = 0;
  };

  BusIntake(const Plan& plan, FrameDecoder& decoder, const FrameHeader& own, const BusRoute& route,
            const Clock& clock, Consumer& consumer);

  // For another version of the system file.
  void Use(FrameDecoder& decoder) noexcept { decoder_ = &decoder; }
  // For an ordinary thread: the senders, by their keys, whose frames need not wake the latch thread.
  void Ignore(std::span<const std::uint32_t> senders) { socket_.Discard(incarnation_, senders); }
  // For that thread too.
  void Reroute(const BusRoute& route, BusPath path);

  // Passes on all that had arrived by `now`, unless junk uses up the budget first.
  void Drain(Instant now) noexcept;
  void ClockStepped(Duration by) noexcept;
  JunkBudget& budget() { return budget_; }
  int descriptor() const { return socket_.descriptor(); }

  // For any thread. Empty unless the bus has two.
  std::vector<PathStatus> Paths() const;
  // For one ordinary thread: a line for the log on each new kind of datagram that was refused.
  std::vector<std::string> TakeRefusals();

 private:
  struct Complaint {
    Refusal refusal;
    UdpAddress source;
  };

  void NoteSecondSubnet(const BusRoute& route);
  bool OnSecondPath(std::uint32_t host) const noexcept;
  void Take(const Stimulus& stimulus) noexcept override;
  void Refused(const Refusal& refusal) noexcept override;

  const Clock& clock_;
  Consumer& consumer_;
  Duration origin_;
  std::uint64_t incarnation_;
  FrameDecoder* decoder_;
  BusRoute route_;                        // as at the start
  Readout<std::uint64_t> second_subnet_;  // an address in it, and then 32 bits of netmask
  UdpReceiver socket_;
  std::array<Readout<std::uint64_t>, 2> by_path_;
  JunkBudget budget_;
  Ring<Complaint> complaints_{64};
  // Of the datagram that is being read.
  Instant received_;
  Instant arrived_;
  UdpAddress source_;
  bool useful_ = false;
};

}  // namespace takt
