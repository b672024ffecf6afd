#include "tests/campaign/language/variants.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "tests/campaign/language/bench.h"

namespace takt::campaign::language {
namespace {

using Changes = std::vector<std::pair<double, std::int64_t>>;

// What the plant can tell: the last value of each instant, if that is a new one.
Changes ChangesOf(const Trace::Writes& writes, double until) {
  Changes changes;
  for (const Trace::Write& write : writes) {
    if (write.truly >= until) break;
    if (!changes.empty() && changes.back().first == write.truly) changes.pop_back();
    if (changes.empty() || changes.back().second != write.value.bits)
      changes.emplace_back(write.truly, write.value.bits);
  }
  return changes;
}

std::optional<std::string> FirstDifference(const Trace& first, const Trace& second, double until) {
  for (const auto& [channel, writes] : first.taken) {
    const Changes ours = ChangesOf(writes, until);
    const Changes theirs = ChangesOf(second.Taken(channel.first, channel.second), until);
    const auto [our, their] = std::ranges::mismatch(ours, theirs);
    if (our == ours.end() && their == theirs.end()) continue;
    const auto text = [](const Changes& changes, Changes::const_iterator change) {
      return change == changes.end() ? "nothing more"
                                     : fmt::format("{} at {} ms", change->second, change->first);
    };
    return fmt::format("channel {} of d{} is given {}, and in the variant {}",
                       static_cast<int>(channel.second), channel.first, text(ours, our), text(theirs, their));
  }
  return std::nullopt;
}

std::string Layout(const System& system) {
  std::string text;
  for (int actor = 0; actor < system.size(); ++actor)
    text += fmt::format("a{} on {}, ", actor, fmt::join(system[actor].nodes, "+"));
  return text + fmt::format("modes on {}, schedulers {}{}", fmt::join(system.modes.nodes, "+"),
                            fmt::join(system.schedulers, " "), system.slots ? ", slots" : "");
}

// Up to the first command.
Script CalmPart(const Script& script, const Trace& trace) {
  Script calm{.end = script.end};
  for (const Incident& incident : script.incidents) calm.end = std::min(calm.end, incident.from);
  // A queue of results overflows when one too many arrives, which is at no logical instant.
  for (const std::vector<Trace::Ending>& endings : trace.endings) {
    for (const Trace::Ending& ending : endings) {
      if (ending.miss == "overflow" && ending.truly != std::floor(ending.truly))
        calm.end = std::min(calm.end, std::floor(ending.truly) - 2);
    }
  }
  return calm;
}

// With the seed of its timing.
std::pair<System, std::uint64_t> DrawVariant(System variant, std::uint64_t timing,
                                             const std::vector<Finding>& aspects, bool first_language) {
  std::uint64_t other_timing = timing;
  for (const Finding aspect : aspects) {
    Dice dice(timing * 64 + static_cast<std::uint64_t>(aspect));
    if (aspect == Finding::kDependsOnPlacement) DrawPlacement(dice, variant);
    if (aspect == Finding::kDependsOnTiming) other_timing = dice.OneIn(2) ? 0 : ~timing;
    if (aspect == Finding::kDependsOnScheduler) DrawSchedulers(dice, variant);
    if (aspect == Finding::kDependsOnReplicas) DrawReplicas(dice, first_language, variant);
  }
  return {std::move(variant), other_timing};
}

}  // namespace

Findings CompareWithVariants(const System& system, const Script& script, const Trace& trace,
                             std::uint64_t timing, bool first_language) {
  // Immediate outputs give up the promise.
  if (std::ranges::count(system.actors, 0, &Actor::deadline) > 0) return {};
  const Script calm = CalmPart(script, trace);
  const auto differs = [&](const std::vector<Finding>& aspects) {
    const auto [variant, other_timing] = DrawVariant(system, timing, aspects, first_language);
    std::optional<std::string> difference =
        FirstDifference(trace, RunOnBench(variant, calm, other_timing), calm.end);
    if (difference)
      *difference += fmt::format(" ({}{})", Layout(variant), other_timing == 0 ? ", nothing takes time" : "");
    return difference;
  };
  // All at once, and only if that differs one more at a time, to name the one that matters.
  const std::vector aspects{Finding::kDependsOnTiming, Finding::kDependsOnScheduler,
                            Finding::kDependsOnReplicas, Finding::kDependsOnPlacement};
  const std::optional<std::string> of_all = differs(aspects);
  if (!of_all) return {};
  for (auto last = aspects.begin(); last + 1 != aspects.end(); ++last) {
    if (const std::optional<std::string> difference = differs({aspects.begin(), last + 1}))
      return {{*last, *difference}};
  }
  return {{aspects.back(), *of_all}};
}

}  // namespace takt::campaign::language
