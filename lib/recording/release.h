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
});
// The first revision with that.
inline constexpr std::uint32_t kRulesWithInstants = 1;

}  // namespace takt
