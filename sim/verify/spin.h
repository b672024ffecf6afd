#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "sim/verify/state_graph.h"

namespace takt {

// Spin's verifier for a StateGraph: generated, compiled and loaded into this process.
class Spin {
 public:
  // No choice may have more than `most_options`. Works in `folder`. Throws, with what to install, if Spin or
  // a C compiler is missing.
  Spin(Index most_options, const std::filesystem::path& folder);

  // Searches until the first violation, prints Spin's report and ends the process, so call it in a child.
  // `reached` is told of each state on the way, also of those that were reached before.
  [[noreturn]] void Search(StateGraph& graph,
                           const std::function<void(const StateGraph::State&)>& reached) const;

  struct Report {
    bool complete = false;  // every state was visited, and none is a violation
    std::uint64_t states = 0;
    std::string problem;  // why it is not complete
  };
  static Report Read(const std::string& printed);

 private:
  int (*main_)(int, char**) = nullptr;
  void* hook_ = nullptr;
};

// The most options that any one choice can have.
Index MostOptions(const Variation& variation);

}  // namespace takt
