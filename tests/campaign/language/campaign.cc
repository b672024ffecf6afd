#include "tests/campaign/language/campaign.h"

#include <fmt/format.h>

#include <algorithm>

#include "tests/campaign/language/coverage.h"
#include "tests/campaign/language/scenario.h"

namespace takt::campaign::language {
namespace {

struct Tally {
  struct Case {
    std::size_t size = 0;  // actors and incidents
    std::uint64_t seed = 0;
    std::string text;
  };
  static constexpr std::size_t kShown = 3;

  void Add(Case found) {
    ++seeds;
    const auto place = std::ranges::upper_bound(smallest, found.size, {}, &Case::size);
    smallest.insert(place, std::move(found));
    if (smallest.size() > kShown) smallest.pop_back();
  }

  std::int64_t seeds = 0;
  std::vector<Case> smallest;
};

}  // namespace

bool RunCampaign(std::uint64_t first, std::uint64_t count, const Options& options) {
  Coverage coverage(options.first_language);
  std::map<Finding, Tally> tallies;
  std::int64_t failed = 0;
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const Scenario scenario(seed, options.first_language);
    if (count == 1) fmt::print("{}", scenario.Story());
    const Findings findings = scenario.Run();
    const Script& script = scenario.script();
    const auto incidents =
        std::ranges::count_if(script.incidents, [](const Incident& each) { return each.to != kForever; });
    const std::size_t size = scenario.system().actors.size() + 2 * static_cast<std::size_t>(incidents);
    for (const auto& [finding, text] : findings) tallies[finding].Add({size, seed, text});
    if (!findings.contains(Finding::kRefused)) coverage.Add(scenario.system(), script);
    failed += findings.empty() ? 0 : 1;
  }
  if (count > 1) fmt::print("{}", options.pairs ? coverage.Table() : coverage.Summary());
  for (const auto& [finding, tally] : tallies) {
    fmt::print("{}: {} seeds\n", NameOf(finding), tally.seeds);
    for (const Tally::Case& each : tally.smallest) fmt::print("  seed {}: {}\n", each.seed, each.text);
  }
  fmt::print("{} of {} seeds failed.\n", failed, count);
  return failed == 0;
}

}  // namespace takt::campaign::language
