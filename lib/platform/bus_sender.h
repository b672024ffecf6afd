#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "core/wire/bus_status.h"
#include "core/wire/delay_line.h"
#include "core/wire/frame_encoder.h"
#include "core/wire/slot_queue.h"
#include "lib/platform/clock.h"
#include "lib/platform/udp_bus.h"

namespace takt {

// Random, and so new for each process.
std::uint64_t NewIncarnation();

// All that one node or sync master sends: frames, through its slot and the delay line, to the sockets. It is
// for one real-time thread, except for the counts.
class BusSender {
 public:
  // The part that depends on the version of the system file.
  struct Framing {
    Framing(const Plan& plan, const FrameHeader& header);

    FrameEncoder encoder;
    Duration quiet;
    std::optional<SlotQueue> slot;  // on a time-triggered bus
  };

  // `header` gives what all its frames share.
  BusSender(const Plan& plan, const FrameHeader& header, const BusRoute& route, const Clock& clock);

  void SetApiPort(std::uint16_t port) { framing_->encoder.SetApiPort(port); }
  // With the first of them, if there are any.
  void SealWith(std::span<const BusKey> keys);
  // Goes on with `framing`, and leaves the one before in its place.
  void Exchange(std::unique_ptr<Framing>& framing) noexcept;
  void SetDelayLine(const Impairment& impairment, std::uint64_t seed) noexcept;

  // These wait for Flush, or until the datagram is full.
  void Add(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept;
  void Add(const Announcement& announcement) noexcept;
  void Flush() noexcept;

  // Sends the delayed datagrams and the heartbeat that are due by `now`.
  void SendDue(Instant now) noexcept;
  Instant NextDue() const noexcept { return std::min({heartbeat_, line_.Next(), slot_due_}); }
  // Before exit: sends the delayed datagrams as they fall due, for up to a second.
  void Drain(Clock& clock) noexcept;
  void ClockStepped(Duration by) noexcept;

  std::uint64_t frames_sent() const { return frames_sent_.get(); }
  std::uint64_t send_errors() const { return send_errors_.get(); }
  int last_error() const { return last_error_.get(); }  // an errno

 private:
  void SendFrame();
  void SendInSlot();
  void Transmit(std::string_view datagram, Instant now);
  void SendDelayed(Instant now);
  void Count(int error);

  const Clock& clock_;
  std::unique_ptr<Framing> framing_;
  std::size_t copies_;
  Instant slot_due_ = kNever;
  DelayLine line_;
  UdpSender sockets_;
  std::uint32_t key_;
  Instant heartbeat_;
  Readout<std::uint64_t> frames_sent_;
  Readout<std::uint64_t> send_errors_;
  Readout<int> last_error_;
};

}  // namespace takt
