#include "gateway/view/late_values.h"

#include <algorithm>

namespace takt::gateway {
namespace {

// Without a common clock a node counts a value's age from its arrival.
bool AgesOnTheWay(const Plan& plan, const SignalPlan& signal) {
  if (!signal.max_age || signal.scheduled) return false;
  return !plan.unsynchronised ||
         (signal.transaction != kNoIndex && !plan.transactions[signal.transaction].on_arrival);
}

}  // namespace

void LateValues::Add(const Arrival& arrival) {
  const event::Arrived& value = arrival.event;
  const SignalPlan& signal = plan_.signals[value.signal];
  if (!AgesOnTheWay(plan_, signal)) return;
  Input& input = inputs_[{value.signal, arrival.receiver}];
  // The time that a value lost before it was sent is not the link's.
  const Instant due = std::max(value.sent, value.released + arrival.producer.deadline.value_or(Duration{}));
  const Duration age = value.arrived - due;
  const Duration spare = std::max(*signal.max_age - arrival.producer.period, 2 * plan_.clock.max_offset);
  if (age <= spare && age < *signal.max_age) {
    input.streak.reset();
    return;
  }
  if (!input.streak) input.streak = {arrival.at, arrival.clock_behind};
  if (arrival.at - input.streak->since >= kPersistence) {
    // Word of a clock's step may come before or after the frames that it made late.
    input.finding = {arrival.at, plan_.actors[arrival.producer.actor].node, value.arrived - value.sent,
                     std::max(arrival.clock_behind, input.streak->clock_behind), age >= *signal.max_age};
    input.streak = {arrival.at, arrival.clock_behind, true};
  } else if (input.finding && input.streak->found) {
    input.finding->at = arrival.at;
  }
}

std::optional<LateValues::Finding> LateValues::Find(Index signal, Index receiver) const {
  const auto input = inputs_.find({signal, receiver});
  return input == inputs_.end() ? std::nullopt : input->second.finding;
}

}  // namespace takt::gateway
