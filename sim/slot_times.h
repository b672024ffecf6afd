#pragma once

#include <optional>
#include <vector>

#include "core/plan/plan.h"
#include "core/wire/slot_gate.h"

namespace takt {

// What a time-triggered bus does to the simulated datagrams, each taken at its longest encoding.
class SlotTimes {
 public:
  // Throws if the bus has a round but no table.
  explicit SlotTimes(const Plan& plan);

  // From `now` until the datagram is through; nothing if its sender is two rounds behind and drops it.
  // `from` and `signal` are kNoIndex for the sync master. Repeats the answer for the same datagram.
  std::optional<Duration> Wait(std::uint64_t datagram, Index from, Instant now, Index signal) {
    if (senders_.empty()) return Duration::zero();
    if (datagram != datagram_) wait_ = Book(from, now, signal);
    datagram_ = datagram;
    return wait_;
  }

  void Transfer(Archive& archive) {
    for (Sender& sender : senders_) {
      sender.gate.Transfer(archive);
      archive(sender.last_left);
    }
  }

 private:
  struct Sender {
    SlotGate gate;
    std::size_t header_bytes = 0;
    Instant last_left = kLongAgo;
  };

  std::optional<Duration> Book(Index from, Instant now, Index signal);

  Duration round_{};
  std::vector<Sender> senders_;
  std::vector<std::size_t> signal_bytes_;  // with the others that its producer sends
  std::size_t announcement_bytes_ = 0;
  std::uint64_t datagram_ = 0;
  std::optional<Duration> wait_;
};

}  // namespace takt
