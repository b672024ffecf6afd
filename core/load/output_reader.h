#pragma once

#include <map>
#include <vector>

#include "core/blocks/network_builder.h"
#include "core/load/draft.h"

namespace takt {

// Reads the `outputs` of one actor's tasks. Steps that write the same signal share its variables, so each
// sends the latest value of those that it does not set.
class OutputReader {
 public:
  OutputReader(Draft& draft, Index actor) : draft_(draft), actor_(actor) {}

  // Adds the task's outputs to the Plan, and returns the assignments that compute them.
  std::vector<Assignment> Read(const Item* outputs, Index task);

 private:
  struct Entry {
    const Item* item = nullptr;
    const Item* value = nullptr;
    const Item* safe = nullptr;
    const Item* when = nullptr;
    const Item* at = nullptr;
    Index variable = 0;
  };

  Entry ReadEntry(const Item& item, bool to_signal);
  void AddChannel(Index channel, const Entry& entry, Index task);
  void AddSignal(Index signal, const std::vector<Entry>& entries, Index task);
  const Item* Shared(const std::vector<Entry>& entries, const Item* Entry::* option);
  void AddOptions(Output& output, const Item* when, const Item* at);
  void Assign(const Item* expression, st::Symbol target, const std::string& name, Index only_if);
  MemoryLayout& memory() { return draft_.plan.actors[actor_].memory; }

  Draft& draft_;
  Index actor_;
  std::map<Index, Index> signal_slots_;
  std::vector<Assignment> assignments_;
};

}  // namespace takt
