// After how long a signal is stale, so that silence reaches every output that depends on it.
#include <fmt/core.h>

#include <algorithm>

#include "core/load/sections.h"
#include "core/load/task_graph.h"

namespace takt {
namespace {

constexpr int kPeriodsUntilStale = 3;
constexpr Duration kLongestTransit = std::chrono::hours(24 * 3650);

// Whether something produces the signal in each mode in which the reader runs.
bool ProducedThroughout(const Plan& plan, const SignalPlan& signal, const TaskPlan& reader) {
  if (signal.producers.empty()) return true;
  const std::optional<ModeGate>& first = plan.tasks[signal.producers.front()].gate;
  if (!first) return true;
  const auto in_mode = [&](const TaskPlan& task, std::int64_t mode) {
    return !task.gate || task.gate->signal != first->signal || std::ranges::count(task.gate->modes, mode) > 0;
  };
  for (std::int64_t mode = 0; mode + 1 < std::ssize(plan.signals[first->signal].variables); ++mode) {
    const auto produces = [&](Index task) { return in_mode(plan.tasks[task], mode); };
    if (in_mode(reader, mode) && std::ranges::none_of(signal.producers, produces)) return false;
  }
  return true;
}

// An event task falls silent with the first trigger that it cannot do without, or else with the last of all.
std::optional<Duration> SilenceOf(const Plan& plan, const TaskPlan& task) {
  if (task.release != Release::kEvent) return kPeriodsUntilStale * task.period;
  bool all_aged = std::ranges::none_of(task.channel_inputs, &ChannelInput::triggers);
  std::optional<Duration> any;
  std::optional<Duration> needed;
  for (const SignalInput& input : task.signal_inputs) {
    if (!input.triggers) continue;
    const std::optional<Duration>& age = plan.signals[input.signal].max_age;
    all_aged = all_aged && age;
    any = std::max(any, age);
    if (input.stale_slot == kNoIndex && age) needed = std::min(needed.value_or(*age), *age);
  }
  const std::optional<Duration> age = all_aged && !needed ? any : needed;
  return age ? std::optional(std::max(*age, kPeriodsUntilStale * task.period)) : std::nullopt;
}

void DeriveAge(Index index, Draft& draft) {
  const Plan& plan = draft.plan;
  SignalPlan& signal = draft.plan.signals[index];
  const Draft::Signal& notes = draft.signals[index];
  if (notes.has_max_age || signal.scheduled || notes.conditional) return;
  Duration longest{};
  for (const Index producer : signal.producers) {
    const TaskPlan& task = plan.tasks[producer];
    const std::optional<Duration> silence = SilenceOf(plan, task);
    if (!silence) return;
    longest = std::max(longest, *silence);
    for (const SignalInput& input : task.signal_inputs) {
      if (!input.triggers) continue;
      const Duration transit = plan.signals[input.signal].transit + task.deadline.value_or(Duration::zero());
      signal.transit = std::clamp(transit, signal.transit, kLongestTransit);
    }
  }
  if (longest > Duration::zero()) signal.max_age = longest;
}

// Returns, for each signal, whether that has come to it: it is not on or behind a cycle of triggers.
std::vector<bool> DeriveAlongTriggers(Draft& draft) {
  Plan& plan = draft.plan;
  std::vector<bool> regular(plan.signals.size(), true);  // it has a value in every period
  std::vector<bool> reached(plan.signals.size());
  std::vector<std::size_t> known_producers(plan.signals.size());
  for (const Index index : CausalOrder(TriggerGraph(plan, false))) {
    TaskPlan& task = plan.tasks[index];
    const auto steadily = [&](const SignalInput& input) {
      return !input.triggers ||
             (regular[input.signal] && ProducedThroughout(plan, plan.signals[input.signal], task));
    };
    const bool steady = task.period > Duration::zero() && std::ranges::all_of(task.signal_inputs, steadily);
    // Then a longer interval means that releases were missed, here or before.
    if (steady) task.caps_every_dt = true;
    task.recurs = steady || (task.period > Duration::zero() && SilenceOf(plan, task));
    for (const Output& output : task.signal_outputs) {
      if (IsRegular(task) && (!steady || task.guard_slot != kNoIndex)) regular[output.target] = false;
      reached[output.target] =
          ++known_producers[output.target] == plan.signals[output.target].producers.size();
      if (reached[output.target]) DeriveAge(output.target, draft);
    }
  }
  return reached;
}

void WarnOfStaleness(const TaskPlan& task, Draft& draft) {
  for (const SignalInput& input : task.signal_inputs) {
    const SignalPlan& signal = draft.plan.signals[input.signal];
    if (!signal.max_age || input.stale_slot != kNoIndex || input.triggers ||
        ProducedThroughout(draft.plan, signal, task))
      continue;
    draft.Warn(
        task.where,
        fmt::format(
            "'{}' reads signal '{}' in a mode where nothing produces it, and will miss there; test stale({})",
            task.name, signal.name, signal.name));
  }
}

// For each signal, a channel that depends on it, or kNoIndex.
std::vector<Index> ChannelsFed(const Plan& plan) {
  std::vector<Index> fed(plan.signals.size(), kNoIndex);
  std::vector<bool> seen(plan.actors.size());
  std::vector<std::pair<Index, Index>> open;  // an actor and the channel
  for (const TaskPlan& task : plan.tasks) {
    if (!task.channel_outputs.empty()) open.emplace_back(task.actor, task.channel_outputs.front().target);
  }
  for (std::size_t next = 0; next < open.size(); ++next) {
    const Index actor = open[next].first;
    const Index channel = open[next].second;
    if (seen[actor]) continue;
    seen[actor] = true;
    const auto reads = [&](Index signal) {
      if (fed[signal] != kNoIndex) return;
      fed[signal] = channel;
      for (const Index producer : plan.signals[signal].producers)
        open.emplace_back(plan.tasks[producer].actor, channel);
    };
    for (const Index task : plan.actors[actor].tasks) {
      for (const SignalInput& input : plan.tasks[task].signal_inputs) reads(input.signal);
      if (plan.tasks[task].gate) reads(plan.tasks[task].gate->signal);
    }
  }
  return fed;
}

// Empty if it would get an age from its triggers, once they had one.
std::string_view WhyAgeless(Index index, const Draft& draft, bool in_order) {
  const SignalPlan& signal = draft.plan.signals[index];
  if (signal.scheduled) return "it is written with `at`";
  if (draft.signals[index].conditional) return "it is written with `when`";
  if (!in_order) return "it comes from actors that trigger each other";
  const auto any = [&](auto test) {
    return std::ranges::any_of(signal.producers, [&](Index task) { return test(draft.plan.tasks[task]); });
  };
  if (!any(IsRegular)) return "it is written only at start-up or shutdown";
  if (any([](const TaskPlan& task) {
        return std::ranges::any_of(task.channel_inputs, &ChannelInput::triggers);
      }))
    return "a device triggers its producer";
  return {};
}

}  // namespace

void DeriveAges(Draft& draft) {
  const Plan& plan = draft.plan;
  const std::vector<bool> in_order = DeriveAlongTriggers(draft);
  for (const TaskPlan& task : plan.tasks) WarnOfStaleness(task, draft);
  const std::vector<Index> fed = ChannelsFed(plan);
  for (Index index = 0; index < plan.signals.size(); ++index) {
    const SignalPlan& signal = plan.signals[index];
    if (fed[index] == kNoIndex || signal.max_age || signal.hidden() || draft.signals[index].has_max_age)
      continue;
    const std::string_view why = WhyAgeless(index, draft, in_order[index]);
    if (why.empty()) continue;
    draft.Warn(
        signal.where,
        fmt::format("signal '{}' never goes stale, since {}, so '{}' stays as it is if its producer dies "
                    "or a value is lost; give the signal a `max_age`, or `max_age: none` if that is meant",
                    signal.name, why, plan.channels[fed[index]].name));
  }
}

}  // namespace takt
