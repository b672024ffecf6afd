#include "tests/campaign/oracle.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt::campaign {
namespace {

using std::chrono::milliseconds;

constexpr std::array<std::int64_t, 4> kSafeOutputs{-1, -1, -1, -1};
// A step that is small enough to count as a correction may take a clock that far past an instant.
constexpr Duration kLargestCorrection = std::chrono::microseconds(100);

Instant AtMs(std::int64_t ms) { return kOrigin + milliseconds(ms); }
std::int64_t MsOf(Instant at) { return std::chrono::floor<milliseconds>(at - kOrigin).count(); }

// The loop's number, if `name` is `kind` and a digit.
std::optional<std::size_t> LoopOf(std::string_view name, std::string_view kind) {
  if (name.size() != kind.size() + 1 || !name.starts_with(kind)) return std::nullopt;
  return static_cast<std::size_t>(name.back() - '0');
}

}  // namespace

Oracle::Oracle(const Design& design)
    : stalled_until(design.nodes, kLongAgo), design_(design), actuators_(design.loops.size()) {}

void Oracle::Require(bool holds, std::size_t l, Instant at, const char* otherwise) {
  if (!holds && !violation_)
    violation_ = fmt::format("loop{} at {}: {}", l, FormatDuration(at - kOrigin), otherwise);
}

void Oracle::Began(Index node, Instant now, bool restarted) {
  for (std::size_t l = 0; l < actuators_.size(); ++l) {
    const LoopDesign& loop = design_.loops[l];
    if (loop.actuator != node) continue;
    Actuator& actuator = actuators_[l];
    if (restarted) actuator.written.clear();
    actuator.safe_is_due = true;
    actuator.stepping = !restarted;
    actuator.ended.clear();
    actuator.last.reset();
    const std::int64_t from = std::max<std::int64_t>(MsOf(now) + 1 - loop.offset, 0);
    actuator.next_due = (from + loop.period - 1) / loop.period * loop.period + loop.offset;
  }
}

void Oracle::Wrote(const std::string& device, Index channel, Instant /*at*/, Value value) {
  unflushed_[device][channel - 1] = value.integer();
}

void Oracle::Flushed(const std::string& name, Instant at, Instant now) {
  const Outputs outputs = unflushed_[name];
  if (const auto l = LoopOf(name, "copy"); l && outputs != kSafeOutputs) {
    const LoopDesign& loop = design_.loops[*l];
    Require(outputs[2] == loop.Sum(outputs[0], outputs[1]), *l, at,
            "the follower wrote values that do not belong together");
    Require(at >= AtMs(outputs[0] + loop.deadline + loop.follower_deadline) && at <= now, *l, at,
            "the follower wrote early");
  }
  const std::optional<std::size_t> l = LoopOf(name, "out");
  if (!l) return;
  Actuator& actuator = actuators_[*l];
  const LoopDesign& loop = design_.loops[*l];
  if (outputs != kSafeOutputs) {
    JudgeResult(*l, outputs, at, now);
  } else if (!actuator.safe_is_due && actuator.last) {
    Require(now >= AtMs(*actuator.last + std::int64_t{loop.miss_limit} * loop.period + loop.deadline), *l, at,
            "the output went safe while it was to be held");
  }
  actuator.held = outputs;
}

void Oracle::JudgeResult(std::size_t l, const Outputs& outputs, Instant at, Instant now) {
  const LoopDesign& loop = design_.loops[l];
  Actuator& actuator = actuators_[l];
  const std::int64_t start = MsOf(at) - loop.deadline;
  ++writes_;
  Require(at == AtMs(start + loop.deadline) && (start - loop.offset) % loop.period == 0, l, at,
          "an output was written off the grid");
  // A node that was held up may write up to max_jitter late, which is one period here.
  const bool stalled = at <= stalled_until[loop.actuator];
  Require(now >= at && now - at <= (stalled ? milliseconds(loop.period) : kLargestCorrection), l, at,
          "an output was written off its instant");
  Require(actuator.written.insert(start).second, l, at, "an instance was written twice");
  Require(actuator.ended.insert(start).second, l, at, "an instance was both missed and written");
  JudgeValues(l, outputs, start);
  actuator.safe_is_due = false;
  actuator.last = start;
  actuator.last_runs = outputs[3];
}

void Oracle::JudgeValues(std::size_t l, const Outputs& outputs, std::int64_t start) {
  const LoopDesign& loop = design_.loops[l];
  const Actuator& actuator = actuators_[l];
  const auto [sample, ref, sum, runs] = outputs;
  const Instant at = AtMs(start + loop.deadline);
  const std::int64_t newest = loop.NewestRef(start);
  Require(sample == start, l, at, "an output came from another instance's sample");
  Require(sum == loop.Sum(sample, ref), l, at, "an output came from inputs that do not belong together");
  Require(ref <= newest, l, at, "an output came from a reference that was not in effect yet");
  if (ref == 0) {
    Require(newest == 0, l, at, "an output came from an initial value that was not the true one");
  } else {
    Require(milliseconds(start - (ref - 1 + loop.period)) <
                milliseconds(3 * loop.reference_period) + allowance.staleness,
            l, at, "an output came from a stale reference");
  }
  const bool follows = actuator.last != start - loop.period || runs == actuator.last_runs + 1;
  if (ref != newest || !follows) last_flaw_ = std::max(last_flaw_, AtMs(start));
  if (AtMs(start) < allowance.perfect_from) return;
  Require(ref == newest, l, at, "an output came from an old reference, when all should have been well");
  Require(follows, l, at, "the state of the first stage jumped, when all should have been well");
}

void Oracle::Reported(const Plan& plan, Index /*node*/, const Event& event) {
  const auto* missed = std::get_if<event::Missed>(&event);
  const auto l = missed != nullptr ? LoopOf(plan.tasks[missed->task].name, "actuator") : std::nullopt;
  if (!l) return;
  misses_ += missed->count;
  for (std::int64_t i = 0; i < missed->count; ++i) {
    const std::int64_t start = MsOf(missed->start) + i * design_.loops[*l].period;
    // One that a step of the clock cut short may come round again.
    if (!actuators_[*l].stepping) actuators_[*l].ended.insert(start);
  }
}

void Oracle::Rested(Index node, Instant now) {
  for (std::size_t l = 0; l < actuators_.size(); ++l) {
    const LoopDesign& loop = design_.loops[l];
    Actuator& actuator = actuators_[l];
    if (loop.actuator != node) continue;
    actuator.stepping = false;
    Require(!actuator.safe_is_due || actuator.held == kSafeOutputs, l, now,
            "the output was not safe after a start or a step of the clock");
    for (; AtMs(actuator.next_due + loop.deadline) <= now; actuator.next_due += loop.period) {
      const std::int64_t start = actuator.next_due;
      Require(actuator.ended.contains(start), l, now,
              "an instance was neither written nor counted as missed");
      if (actuator.last >= start && actuator.written.contains(start)) continue;
      last_flaw_ = std::max(last_flaw_, AtMs(start));
      Require(AtMs(start) < allowance.perfect_from, l, now,
              "an instance was missed, when all should have been well");
    }
    const std::int64_t last_due = actuator.next_due - loop.period;
    Require(actuator.held == kSafeOutputs ||
                last_due - actuator.last.value_or(last_due) < std::int64_t{loop.miss_limit} * loop.period,
            l, now, "the output was held after miss_limit misses");
  }
}

void Oracle::Close(Instant end) {
  for (std::size_t l = 0; l < actuators_.size(); ++l) {
    const LoopDesign& loop = design_.loops[l];
    Require(actuators_[l].last >= MsOf(end) - loop.period - loop.deadline - 1, l, end,
            "control did not return");
  }
}

}  // namespace takt::campaign
