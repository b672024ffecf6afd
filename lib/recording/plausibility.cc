#include "lib/recording/plausibility.h"

#include <algorithm>

#include "lib/recording/recordable.h"

namespace takt {
namespace {

bool HasPlausibleValues(const stimulus::Signal& signal, const Plan& outline) {
  return std::ranges::equal(
      outline.signals[signal.signal].variables, signal.values,
      [](const Variable& variable, Value value) { return Holds(variable.type, value); });
}

}  // namespace

std::optional<std::string_view> Plausibility::Doubt(const RecordedStep& step, const Plan& outline) {
  if (const auto* signal = std::get_if<stimulus::Signal>(&step.stimulus);
      signal != nullptr && !HasPlausibleValues(*signal, outline)) {
    return "a signal has a value that its type cannot hold";
  }
  if (const auto* clock = std::get_if<stimulus::ClockStepped>(&step.stimulus);
      clock != nullptr && !AddClockStep(clock->by)) {
    return "the clock's steps span more than 73 years";
  }
  for (const HostCall& call : step.calls) {
    const auto* event = std::get_if<Event>(&call);
    if (event != nullptr && !AddCount(*event, outline.nodes.size()))
      return "a count of instances is impossible";
  }
  return std::nullopt;
}

// The kernel moves instants that it keeps by each step.
bool Plausibility::AddClockStep(Duration by) {
  stepped_ += by;
  least_ = std::min(least_, stepped_);
  greatest_ = std::max(greatest_, stepped_);
  return IsRecordableSpan(greatest_ - least_);
}

// A summary adds up the counts of all nodes.
bool Plausibility::AddCount(const Event& event, std::size_t nodes) {
  std::int64_t count = 0;
  if (const auto* missed = std::get_if<event::Missed>(&event)) count = missed->count;
  if (const auto* ended = std::get_if<event::InstanceEnded>(&event)) count = ended->count;
  counted_ += count;
  return count >= 0 && counted_ <= (std::int64_t{1} << 62) / static_cast<std::int64_t>(nodes);
}

}  // namespace takt
