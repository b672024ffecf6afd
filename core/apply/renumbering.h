#pragma once

#include <vector>

#include "core/plan/plan.h"

namespace takt {

// From the numbers of one system to those of another, by name. What the other lacks, or has with another
// type, is kNoIndex. Of replicas, the one on the same node is the namesake.
struct Renumbering {
  Renumbering(const Plan& from, const Plan& to);

  // Of a signal and an actor that both systems have.
  Index VariableOf(Index signal, Index variable) const;
  Index ParameterOf(Index actor, Index parameter) const;

  const Plan& from;
  const Plan& to;
  std::vector<Index> nodes;
  std::vector<Index> devices;
  std::vector<Index> channels;
  std::vector<Index> signals;
  std::vector<Index> transactions;  // only those whose instances start at the same instants
  std::vector<Index> retimed;       // transactions too, whatever their instants: for events
  std::vector<Index> actors;
  std::vector<Index> tasks;
};

}  // namespace takt
