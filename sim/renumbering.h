#pragma once

#include <optional>
#include <vector>

#include "core/kernel/stimulus.h"
#include "core/model/plan.h"

namespace takt {

// From the numbers of one system to those of another, by name. What the other lacks, or has with another
// type, is kNoIndex.
struct Renumbering {
  Renumbering(const Plan& from, const Plan& to);

  // Nothing if it is about something that the other system lacks. A signal's values are put in `values`.
  std::optional<Stimulus> Of(const Stimulus& stimulus, std::vector<Value>& values) const;

  const Plan& from;
  const Plan& to;
  std::vector<Index> nodes;
  std::vector<Index> devices;
  std::vector<Index> channels;
  std::vector<Index> signals;
  std::vector<Index> transactions;  // only those whose instances start at the same instants
  std::vector<Index> actors;
  std::vector<Index> tasks;
};

}  // namespace takt
