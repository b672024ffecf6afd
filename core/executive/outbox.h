#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "core/apply/renumbering.h"
#include "core/wire/frame_content.h"
#include "core/wire/slot_gate.h"

namespace takt {

// Where a sender's datagrams go: to sockets, or to the virtual bus.
class Link {
 public:
  virtual ~Link() = default;

  // By the sender's clock.
  virtual Instant Now() const noexcept = 0;
  // Sends it `copies` times, now. A time-triggered bus is busy with that until `through`.
  virtual void Transmit(const FrameContent& content, std::size_t copies, Instant through) noexcept = 0;
  // The sender has fallen two rounds behind, and its oldest datagram is given up.
  virtual void Dropped() noexcept {}
};

// Cuts what one sender has to say into datagrams, and lets each leave when it may. Messages count at their
// longest encoding, so where the cuts fall depends neither on the values nor on the time. Once constructed it
// never allocates.
class Outbox {
 public:
  // Throws if the bus is time-triggered and has no slot for the sender.
  Outbox(const Plan& plan, std::string_view sender, Link& link);

  // From now on an empty datagram is sent whenever the sender has been quiet for too long.
  void StartHeartbeats() noexcept { heartbeat_ = link_.Now(); }

  // These fill the open datagram, and close it when it is full. The first keeps the signals together if one
  // datagram can hold them.
  void Add(const FrameContent& results) noexcept;
  void Add(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept;
  void Add(const Announcement& announcement) noexcept;
  void Close() noexcept {
    if (!open_.content.empty()) Enqueue();
  }

  // Sends what has been closed since the last sending, as far as the slot allows.
  void SendFresh() noexcept {
    if (fresh_) SendWhatMayLeave();
  }
  // Also sends what has waited for the slot, and the heartbeat.
  void SendDue(Instant now) noexcept;
  Instant NextDue() const noexcept { return std::min(heartbeat_, slot_due_); }
  // For a sender that is ending: NextDue() is kNever once all has left.
  void StopHeartbeats() noexcept { heartbeat_ = kNever; }

  void ClockStepped(Duration by) noexcept;
  // Goes on from the outbox of the version before. Of what still waits there, messages that mean something
  // else in this version are left out.
  void Succeed(Outbox& before, const Renumbering& forward) noexcept;
  // While no datagram is open or fresh.
  void Transfer(Archive& archive);

 private:
  struct Datagram {
    FrameContent content;
    std::size_t bytes = 0;  // of its messages
  };

  Datagram& Queued(std::size_t place) {
    return queue_[first_ + place - (first_ + place < queue_.size() ? 0 : queue_.size())];
  }
  void MakeRoom(std::size_t bytes);
  void Enqueue();
  void Pop();
  void SendWhatMayLeave();

  const Plan& plan_;
  Link& link_;
  std::size_t header_bytes_;
  Duration quiet_;
  std::vector<std::size_t> signal_bytes_;
  std::optional<SlotGate> gate_;
  Datagram open_;
  std::vector<Datagram> queue_;  // a ring
  std::size_t first_ = 0;
  std::size_t queued_ = 0;
  bool fresh_ = false;
  std::uint64_t sequence_ = 0;
  Instant heartbeat_ = kNever;
  Instant slot_due_ = kNever;
};

}  // namespace takt
