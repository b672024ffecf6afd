// What a glance at YAML text tells. The parser is a hundred times slower, and inside brackets it keeps every
// token before it gives out the first, so what is too large is refused on these figures.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

namespace takt {

// The marks that can begin a value, and the lines that have none. The parser makes only a few tokens for
// each. Those in comments and quotes count too.
std::size_t CountMarks(std::string_view text);

// The line of the entry that follows the first `count` in a top-level map, if that is written as an indented
// block and has so many.
std::optional<std::uint32_t> LineOfEntryAfter(std::string_view text, std::string_view map, std::size_t count);

}  // namespace takt
