#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace takt {

std::string_view ThisRelease();

// Each change to what a kernel does with the same stimuli, oldest first. A recording says how many of them
// its maker had, so that a replay which differs can name the others. Add to the end.
inline constexpr auto kRuleChanges = std::to_array<std::string_view>({
    "every event tells its logical instant",
    "an output is safe unless a holder vouches for it: through modes, lost writes and failed devices too",
    "signals of event actors go stale, and a late value is as old as it was meant to be",
    "a full queue gives up its oldest event",
    "replicas obey modes, and a release is missed while its mode is unknown",
    "dt() of an event actor is the true interval",
    "a write counts once the device has it, and a reading is as old as when it was taken",
});
// The first revisions with those.
inline constexpr std::uint32_t kRulesWithInstants = 1;
inline constexpr std::uint32_t kRulesWithLeases = 2;
inline constexpr std::uint32_t kRulesWithReceipts = 7;

}  // namespace takt
