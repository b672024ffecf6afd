#include "sim/slot_times.h"

#include <algorithm>
#include <stdexcept>

#include "core/analysis/bus_slots.h"
#include "core/wire/frame.h"

namespace takt {

SlotTimes::SlotTimes(const Plan& plan) : round_(plan.bus.round.value_or(Duration::zero())) {
  if (!plan.bus.why_no_slots.empty()) throw std::runtime_error(plan.bus.why_no_slots);
  if (!plan.bus.round) return;
  for (const BusSlot& slot : plan.bus.slots)
    senders_.push_back({SlotGate(plan.bus, slot.sender), HeaderBytes(plan, slot.sender)});
  for (const TransactionPlan& transaction : plan.transactions)
    announcement_bytes_ += LongestEncoding(transaction);
  signal_bytes_.resize(plan.signals.size(), SIZE_MAX);
  for (const TaskPlan& task : plan.tasks) {
    std::size_t bytes = 0;
    for (const Output& output : task.signal_outputs) bytes += LongestEncoding(plan.signals[output.target]);
    // A replica's state follows its result, and goes alone after a miss.
    for (const Index signal : plan.actors[task.actor].state_signals)
      bytes += LongestEncoding(plan.signals[signal]);
    for (const Index signal : plan.actors[task.actor].state_signals) signal_bytes_[signal] = bytes;
    for (const Output& output : task.signal_outputs)
      signal_bytes_[output.target] = std::min(signal_bytes_[output.target], bytes);
  }
}

std::optional<Duration> SlotTimes::Book(Index from, Instant now, Index signal) {
  Sender& sender = from == kNoIndex ? senders_.back() : senders_[from];
  const std::size_t bytes =
      sender.header_bytes + (signal == kNoIndex ? announcement_bytes_ : signal_bytes_[signal]);
  const Instant leaves = sender.gate.Earliest(std::max(now, sender.last_left), bytes);
  if (leaves - now > 2 * round_) return std::nullopt;
  sender.last_left = leaves;
  return sender.gate.Book(leaves, bytes) - now;
}

}  // namespace takt
