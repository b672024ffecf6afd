#pragma once

#include <span>
#include <vector>

#include "core/archive.h"
#include "core/kernel/stimulus.h"
#include "core/plan/plan.h"
#include "sim/conditions.h"
#include "sim/slot_times.h"

namespace takt {

// The simulated network: what is in flight, in order of arrival. Only the nodes that use a message get it.
class Wire {
 public:
  struct Delivery {
    Index to;
    Stimulus stimulus;  // valid until the next TakeFirst
  };

  Wire(const Plan& plan, Conditions& conditions);

  // All that is sent until the next call travels together, and shares its fate on each link.
  void BeginDatagram() { ++datagram_; }
  void Send(Index from, Instant now, Index signal, const SignalStamp& stamp, std::span<const Value> values);
  void Announce(Instant now, const Announcement& announcement);

  Instant NextArrival() const { return queue_.empty() ? kNever : queue_.front().arrives; }
  Delivery TakeFirst();

  void Transfer(Archive& archive);

 private:
  struct Message {
    Index to = 0;
    Index signal = kNoIndex;  // for an announcement
    Instant sent;
    SignalStamp stamp;
    Announcement announcement;
    std::vector<Value> values;
  };
  struct Flight {
    Instant arrives;
    std::uint64_t order;
    Index message;

    bool operator>(const Flight& other) const {
      return arrives != other.arrives ? arrives > other.arrives : order > other.order;
    }
  };
  struct Link {
    std::uint64_t datagram = 0;  // that `fate` was drawn for
    Fate fate;
  };

  const Fate& FateOn(const Passage& passage);
  Message& Launch(const Passage& passage, Duration delay);

  Conditions& conditions_;
  SlotTimes slots_;
  std::size_t copies_;
  std::vector<std::vector<Index>> signal_nodes_;
  std::vector<std::vector<Index>> transaction_nodes_;
  std::vector<Link> links_;    // by receiver
  std::vector<Flight> queue_;  // a heap
  std::vector<Message> messages_;
  std::vector<Index> unused_;  // in messages_
  std::vector<Value> delivered_;
  std::uint64_t datagram_ = 1;
  std::uint64_t launched_ = 0;
};

}  // namespace takt
