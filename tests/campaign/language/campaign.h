#pragma once

#include <cstdint>

namespace takt::campaign::language {

struct Options {
  bool first_language = false;  // see DrawSystem
  bool pairs = false;           // print each pair of features, and not only the rarest
};

// Prints the findings by kind, and for one seed alone its story too. Returns whether there were none.
bool RunCampaign(std::uint64_t first, std::uint64_t count, const Options& options);

}  // namespace takt::campaign::language
