#pragma once

#include <optional>
#include <vector>

#include "core/kernel/event.h"
#include "core/kernel/stimulus.h"
#include "core/model/plan.h"

namespace takt {

// From the numbers of one system to those of another, by name. What the other lacks, or has with another
// type, is kNoIndex. Of replicas, the one on the same node is the namesake.
struct Renumbering {
  Renumbering(const Plan& from, const Plan& to);

  // Nothing if it is about something that the other system lacks. A signal's values are put in `values`.
  std::optional<Stimulus> Of(const Stimulus& stimulus, std::vector<Value>& values) const;
  std::optional<Event> Of(Event event) const;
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
