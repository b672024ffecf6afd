#include "gateway/control/changes.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "core/plan/grid.h"
#include "core/text.h"
#include "lib/rpc/names.h"

namespace takt::gateway {
namespace {

std::string PlacesOf(const Plan& plan, Index actor) {
  std::vector<std::string> names;
  for (const Index copy : CopiesOf(plan, actor)) names.push_back(plan.nodes[plan.actors[copy].node].name);
  return Join(names, " and ");
}

std::string TimingOf(Duration period, Duration offset, std::optional<Duration> deadline) {
  return fmt::format("period {}, {}deadline {}", FormatDuration(period),
                     offset == Duration::zero() ? "" : "offset " + FormatDuration(offset) + ", ",
                     deadline ? FormatDuration(*deadline) : "none");
}

class ChangeList {
 public:
  explicit ChangeList(const Succession& succession)
      : s_(succession), before_(succession.forward.from), after_(succession.forward.to) {}

  std::vector<std::string> Lines() {
    AddedAndRemoved("node", before_.nodes, after_.nodes);
    AddedAndRemoved("device", before_.devices, after_.devices);
    AddedAndRemoved("signal", before_.signals, after_.signals);
    AddedAndRemoved("transaction", before_.transactions, after_.transactions);
    AddedAndRemoved("actor", before_.actors, after_.actors);
    for (Index device = 0; device < after_.devices.size(); ++device) {
      if (s_.back.devices[device] != kNoIndex && !s_.same_device[device])
        Say("~ device {}: opened anew, with its outputs safe until they are next written",
            after_.devices[device].name);
    }
    for (Index signal = 0; signal < after_.signals.size(); ++signal) OfSignal(signal);
    for (const TransactionPlan& transaction : after_.transactions) OfTransaction(transaction);
    for (Index actor = 0; actor < after_.actors.size(); ++actor) OfActor(actor);
    for (Index channel = 0; channel < before_.channels.size(); ++channel) {
      if (s_.retired[channel]) Say("~ {}: takes its safe value", before_.channels[channel].name);
    }
    if (before_.holdover != after_.holdover)
      Say("~ holdover: {} -> {}", FormatDuration(before_.holdover), FormatDuration(after_.holdover));
    if (lines_.empty() && before_.version != after_.version) Say("~ nothing that an actor computes");
    return lines_;
  }

 private:
  // Replicas would say the same thing several times.
  template <typename... Parts>
  void Say(fmt::format_string<Parts...> format, Parts&&... parts) {
    std::string line = fmt::format(format, std::forward<Parts>(parts)...);
    if (said_.insert(line).second) lines_.push_back(std::move(line));
  }

  template <typename Named>
  void AddedAndRemoved(std::string_view kind, const std::vector<Named>& before,
                       const std::vector<Named>& after) {
    std::map<std::string_view, int> present;  // 1 before, 2 after
    for (const Named& one : before) present[one.name] |= 1;
    for (const Named& one : after) present[one.name] |= 2;
    for (const auto& [name, where] : present) {
      const bool carries_state = name.find('@') != std::string_view::npos;
      if (where != 3 && !carries_state) Say("{} {} {}", where == 1 ? '-' : '+', kind, name);
    }
  }

  void OfSignal(Index index) {
    const SignalPlan& signal = after_.signals[index];
    if (s_.back.signals[index] == kNoIndex || signal.hidden()) return;
    const SignalPlan& was = before_.signals[s_.back.signals[index]];
    const auto age = [](const SignalPlan& of) { return of.max_age ? FormatDuration(*of.max_age) : "none"; };
    if (was.shape != signal.shape) Say("~ signal {}: has other variables", signal.name);
    if (was.max_age != signal.max_age)
      Say("~ signal {}: max_age {} -> {}", signal.name, age(was), age(signal));
  }

  void OfTransaction(const TransactionPlan& transaction) {
    const std::optional<Index> namesake = FindByName(before_.transactions, transaction.name);
    if (!namesake) return;
    const auto timing = [](const TransactionPlan& of) {
      return TimingOf(of.period, of.offset, of.deadline) + (of.on_arrival ? ", release: arrival" : "");
    };
    if (const std::string was = timing(before_.transactions[*namesake]); was != timing(transaction))
      Say("~ transaction {}: {} -> {}", transaction.name, was, timing(transaction));
  }

  void OfActor(Index index) {
    const ActorPlan& actor = after_.actors[index];
    const Index namesake = s_.back.actors[index];
    if (namesake == kNoIndex) return;
    const std::size_t said = lines_.size();
    if (PlacesOf(before_, namesake) != PlacesOf(after_, index)) {
      const bool stays = std::ranges::any_of(
          CopiesOf(after_, index), [this](Index copy) { return s_.actors[copy].before != kNoIndex; });
      Say("~ actor {}: on {} -> on {}{}", actor.name, PlacesOf(before_, namesake), PlacesOf(after_, index),
          stays ? "" : ", where it starts from its initial state");
    }
    const Succession::Actor& kept = s_.actors[index];
    if (kept.before == kNoIndex || kept.unchanged || !described_.insert(actor.name).second) return;
    const ActorPlan& was = before_.actors[kept.before];
    const std::string prefix = actor.name + ".";
    const auto named = [&](const ActorPlan& of) {
      std::vector<MemoryLayout::BlockState> blocks;
      for (const MemoryLayout::BlockState& block : of.memory.blocks) blocks.push_back({prefix + block.name});
      return blocks;
    };
    AddedAndRemoved("block", named(was), named(actor));
    for (const std::string& block : kept.fresh_blocks)
      Say("~ block {}{}: starts from its initial state", prefix, block);
    for (Index i = 0; i < actor.memory.parameters.size(); ++i) {
      const Index same = s_.back.ParameterOf(index, i);
      const Parameter& parameter = actor.memory.parameters[i];
      const Value value = actor.memory.initial[parameter.slot];
      const Value old = same == kNoIndex ? value : was.memory.initial[was.memory.parameters[same].slot];
      if (old != value)
        Say("~ {}{}: {} -> {}", prefix, parameter.name, LiteralOf(parameter.type, old),
            LiteralOf(parameter.type, value));
    }
    if (was.digest != actor.digest && (!kept.keeps_jobs || lines_.size() == said))
      Say("~ actor {}: {}", actor.name,
          kept.keeps_jobs ? "other expressions or settings" : "other timing, inputs or outputs");
  }

  const Succession& s_;
  const Plan& before_;
  const Plan& after_;
  std::vector<std::string> lines_;
  std::set<std::string> said_;
  std::set<std::string> described_;  // actors
};

}  // namespace

std::vector<std::string> DescribeChanges(const Succession& succession) {
  return ChangeList(succession).Lines();
}

Instant QuietInstant(const Succession& succession, Instant from) {
  constexpr Duration kReach = std::chrono::seconds(10);
  constexpr int kMostTried = 20'000;
  // What a release that is under way would suffer: it is missed, run by the new file, or has its body begun
  // again.
  using Harm = std::array<int, 3>;
  std::map<std::array<Duration, 3>, Harm> windows;  // by period, offset and length
  const Plan& before = succession.forward.from;
  for (const TaskPlan& task : before.tasks) {
    if (task.release != Release::kPeriodic && task.release != Release::kMember) continue;
    const Index heir = succession.forward.actors[task.actor];
    const bool dropped = succession.drops_jobs[task.actor];
    const bool changed = !dropped && !succession.actors[heir].unchanged;
    Harm& harm = windows[{task.period, task.offset, task.expiry.value_or(task.period)}];
    ++harm[dropped ? 0 : 2 - std::size_t{changed}];
  }
  std::pair<Harm, Instant> best{{std::numeric_limits<int>::max()}, from};
  Instant at = from;
  for (int tried = 0; tried < kMostTried && best.first != Harm{}; ++tried, at += Duration{1}) {
    Instant next = kNever;
    for (const auto& [window, harm] : windows) {
      const Grid grid{window[0], window[1]};
      next = std::min(next, grid.Start(grid.FirstFrom(at)));
    }
    at = next;
    if (at > from + kReach) break;
    Harm total{};
    for (const auto& [window, harm] : windows) {
      const Duration phase = (at - kOrigin - window[1]) % window[0];
      const bool under_way = phase > Duration::zero() ? phase < window[2] : window[0] < window[2];
      for (std::size_t i = 0; i < total.size() && under_way; ++i) total[i] += harm[i];
    }
    best = std::min(best, {total, at});
  }
  return best.second;
}

}  // namespace takt::gateway
