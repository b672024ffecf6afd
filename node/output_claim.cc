#include "node/output_claim.h"

#include <fmt/core.h>

#include <algorithm>

#include "lib/platform/file.h"
#include "lib/platform/name_claim.h"
#include "lib/platform/patience.h"

namespace takt {
namespace {

constexpr std::chrono::seconds kLongestTurn{10};

}  // namespace

OutputClaim::OutputClaim(const std::string& file, const std::string& system, const std::string& node,
                         const BusSettings& bus)
    : node_(node) {
  names_.push_back({fmt::format("file {} {}", node, AbsolutePath(file))});
  names_.push_back({fmt::format("system {} {} {} {}", node, bus.origin.count(), bus.bus.port, system)});
}

// Always in the same order, so that two who wait do not hold one name each.
bool OutputClaim::AwaitTurn() {
  const auto take = [](Name& name) {
    if (!name.turn) name.turn = ClaimName("turn of " + name.text);
    return name.turn.has_value();
  };
  bool taken = false;
  AwaitUpTo(kLongestTurn, [&] { return taken = std::ranges::all_of(names_, take); });
  return taken;
}

void OutputClaim::TakeToRun() {
  if (!AwaitTurn()) {
    throw std::runtime_error(fmt::format(
        "`takt node --safe` has been writing the outputs of '{}' for over {} s; start the node when that has "
        "ended",
        node_, kLongestTurn.count()));
  }
  for (Name& name : names_) name.running = ClaimName(name.text);
  for (Name& name : names_) name.turn.reset();
}

void OutputClaim::Renew() {
  for (Name& name : names_) {
    try {
      if (!name.running) name.running = ClaimName(name.text);
    } catch (const std::system_error&) {
      return;  // out of descriptors, which must not end control
    }
  }
}

bool OutputClaim::TakeToMakeSafe() {
  AwaitTurn();  // another --safe that hangs is no reason to leave the outputs on
  return std::ranges::all_of(names_, [](const Name& name) { return ClaimName(name.text).has_value(); });
}

}  // namespace takt
