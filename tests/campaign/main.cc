// Runs the seeds from FIRST_SEED on, of the loops or of the whole language. One seed alone also prints its
// system and faults.
#include <fmt/core.h>
#include <sodium.h>

#include <algorithm>
#include <exception>
#include <string_view>
#include <vector>

#include "core/value.h"
#include "tests/campaign/faulted_run.h"
#include "tests/campaign/language/campaign.h"

namespace {

int RunSeeds(const char* program, std::uint64_t first, std::uint64_t count) {
  constexpr std::int64_t kMostShown = 20;
  std::int64_t failed = 0;
  std::int64_t survivable = 0;
  takt::campaign::Outcome total;
  double closest = 0;
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const takt::campaign::Outcome outcome = takt::campaign::RunWithFaults(seed);
    if (count == 1) fmt::print("{}", outcome.story);
    if (outcome.violation && ++failed <= kMostShown)
      fmt::print("seed {0}: {1}\n  to repeat it: {2} {0}\n", seed, *outcome.violation, program);
    survivable += outcome.survivable ? 1 : 0;
    total.writes += outcome.writes;
    total.misses += outcome.misses;
    total.recovery = std::max(total.recovery, outcome.recovery);
    closest = std::max(closest, takt::Seconds(outcome.recovery) / takt::Seconds(outcome.bound));
  }
  fmt::print(
      "{} of {} seeds failed. {} had one fault that must cost nothing. {} outputs were written and {} "
      "missed.\n"
      "Control returned within {} of the end of the faults, and within {:.0f} % of its bound.\n",
      failed, count, survivable, total.writes, total.misses, takt::RoundedDuration(total.recovery),
      100 * closest);
  return failed == 0 ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
  if (sodium_init() < 0) return 2;
  try {
    std::vector<std::string_view> words(argv + 1, argv + argc);
    const auto given = [&](std::string_view option) { return std::erase(words, option) > 0; };
    const takt::campaign::language::Options options{given("--first-language"), given("--pairs")};
    const bool language = given("--language") || options.first_language;
    const auto number = [&](std::size_t at) {
      return takt::ParseValue(takt::Type::kLint, words[at]).value.value_or(takt::Value{-1}).integer();
    };
    const std::int64_t first = words.size() == 1 || words.size() == 2 ? number(0) : -1;
    const std::int64_t count = words.size() == 2 ? number(1) : 1;
    if (first >= 0 && count > 0 && (language || !options.pairs)) {
      const auto from = static_cast<std::uint64_t>(first);
      const auto seeds = static_cast<std::uint64_t>(count);
      if (!language) return RunSeeds(argv[0], from, seeds);
      return takt::campaign::language::RunCampaign(from, seeds, options) ? 0 : 1;
    }
    fmt::print(stderr,
               "usage: fault_campaign FIRST_SEED [COUNT]\n"
               "       fault_campaign --language|--first-language [--pairs] FIRST_SEED [COUNT]\n");
  } catch (const std::exception& error) {
    static_cast<void>(std::fputs(error.what(), stderr));
  }
  return 2;
}
