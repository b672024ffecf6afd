#include "core/analysis/bus_slots.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/analysis/rates.h"
#include "core/wire/frame.h"
#include "core/wire/slot_gate.h"

namespace takt {
namespace {

// Adds `times` the datagrams that these messages fill when they are sent together.
void AddTraffic(BusSlot& slot, const Plan& plan, const std::vector<std::size_t>& messages,
                std::int64_t times) {
  const std::size_t header = HeaderBytes(plan, slot.sender);
  std::size_t size = header;
  const auto finish = [&] {
    slot.frames += static_cast<std::size_t>(times);
    slot.needed += times * WireTime(plan.bus, size);
    size = header;
  };
  for (const std::size_t message : messages) {
    if (size > header && !FitsMtu(plan.bus, size + message)) finish();
    size += message;
  }
  finish();
}

// A result can be ready at any time up to its deadline. Without a known rate a task gets one each round.
std::int64_t ResultsInRound(const TaskPlan& task, Duration round) {
  const Duration period = task.min_interval.value_or(task.period);
  if (period == Duration::zero()) return 1;
  const Duration spread = std::min(task.expiry.value_or(period), 256 * period);
  return std::min<std::int64_t>((round + spread + period - Duration{1}) / period, 1'000'000);
}

BusSlot NodeSlot(const Plan& plan, const NodePlan& node) {
  BusSlot slot{node.name};
  AddTraffic(slot, plan, {}, 1);  // a heartbeat
  for (const Index index : TasksOf(plan, node)) {
    std::vector<std::size_t> messages;
    for (const Index signal : SignalsSentBy(plan, index))
      messages.push_back(LongestEncoding(plan.signals[signal]));
    if (!messages.empty())
      AddTraffic(slot, plan, messages, ResultsInRound(plan.tasks[index], *plan.bus.round));
  }
  // Other notes are sent only while something has failed, and mostly in place of results.
  for (const Index index : node.notes) {
    const SignalPlan& signal = plan.signals[index];
    if (signal.readers.empty() || &plan.nodes[signal.note->senders.front()] != &node) continue;
    AddTraffic(slot, plan, {LongestEncoding(signal)}, *plan.bus.round / signal.note->samples.period + 1);
  }
  slot.length = slot.needed + node.wake_latency;
  return slot;
}

BusSlot MasterSlot(const Plan& plan) {
  BusSlot slot{std::string(kSyncMasterName)};
  std::vector<std::size_t> messages;
  for (const TransactionPlan& transaction : plan.transactions)
    messages.push_back(LongestEncoding(transaction));
  AddTraffic(slot, plan, messages, *plan.bus.round / std::chrono::milliseconds(10) + 1);
  slot.length = slot.needed + NodePlan().wake_latency;
  return slot;
}

}  // namespace

void PlanBusSlots(Plan& plan) {
  BusPlan& bus = plan.bus;
  bus.slots.clear();
  bus.why_no_slots.clear();
  if (!bus.round) return;
  std::vector<BusSlot> slots;
  for (const NodePlan& node : plan.nodes) slots.push_back(NodeSlot(plan, node));
  if (!plan.transactions.empty()) slots.push_back(MasterSlot(plan));

  const Duration guard = std::min(2 * plan.clock.max_offset, Duration(std::chrono::hours(1)));
  Duration sending{};
  Duration taken{};
  for (const BusSlot& slot : slots) {
    sending += slot.needed;
    taken += slot.length + guard;
  }
  if (taken > *bus.round) {
    const Duration guards = std::ssize(slots) * guard;
    bus.why_no_slots = fmt::format(
        "no slot table fits bus.round, {}: the {} senders need {}, of which {} is frames at bus.bitrate, {} "
        "guard gaps of twice clock.max_offset, and {} wake_latency; '{}' sends the most",
        FormatDuration(*bus.round), slots.size(), RoundedDuration(taken), RoundedDuration(sending),
        RoundedDuration(guards), RoundedDuration(taken - sending - guards),
        std::ranges::max_element(slots, {}, &BusSlot::needed)->sender);
    return;
  }
  // Spare time widens all slots alike, so that a late wake-up seldom costs a round.
  const Duration spare = (*bus.round - taken) / std::ssize(slots);
  Duration start{};
  for (BusSlot& slot : slots) {
    slot.start = start;
    slot.length += spare;
    start += slot.length + guard;
  }
  bus.slots = std::move(slots);
}

// At most two rounds' frames are ahead of one in its slot, so only one that comes near the end has to wait.
Duration SlotWait(const Plan& plan, Index node) {
  if (plan.bus.slots.empty()) return Duration::zero();
  const BusSlot& slot = plan.bus.slots[node];
  const Duration open = std::max(slot.length - 2 * slot.needed, Duration::zero());
  return *plan.bus.round - open + plan.nodes[node].wake_latency + slot.needed;
}

}  // namespace takt
