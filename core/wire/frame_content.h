#pragma once

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "core/archive.h"
#include "core/kernel/messages.h"

namespace takt {

// What one datagram carries, by the Plan's numbers. Within the room that is reserved it never allocates.
struct FrameContent {
  struct Signal {
    Index signal = 0;
    Index first = 0;  // in `values`
    Index count = 0;
    SignalStamp stamp;
  };

  void Add(Index signal, const SignalStamp& stamp, std::span<const Value> variables) {
    signals.push_back(
        {signal, static_cast<Index>(values.size()), static_cast<Index>(variables.size()), stamp});
    for (const Value value : variables) values.push_back(value);
  }
  std::span<const Value> ValuesOf(const Signal& signal) const {
    return std::span(values).subspan(signal.first, signal.count);
  }

  bool empty() const { return signals.empty() && announcements.empty(); }
  void Clear() {
    signals.clear();
    values.clear();
    announcements.clear();
    sent = {};
  }
  void Swap(FrameContent& other) noexcept {
    signals.swap(other.signals);
    values.swap(other.values);
    announcements.swap(other.announcements);
    std::swap(sent, other.sent);
    std::swap(sequence, other.sequence);
  }
  // Without the sequence number, which only counts what went before.
  void Transfer(Archive& archive) { archive(signals, values, announcements, sent); }

  std::vector<Signal> signals;
  std::vector<Value> values;
  std::vector<Announcement> announcements;
  Instant sent;
  std::uint64_t sequence = 0;
};

}  // namespace takt
