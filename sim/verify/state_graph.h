#pragma once

#include <array>
#include <deque>
#include <memory>
#include <vector>

#include "sim/verify/chosen_conditions.h"
#include "sim/watched_run.h"

namespace takt {

// One property of a system, to be checked over all its runs.
struct Question {
  const Plan& plan;
  const Property& property;
  const Variation& variation;
  Instant horizon;
};

// The runs of a system as a graph, for a depth-first search to walk. A state is the simulation just before a
// choice, and an edge takes one option and simulates on to the next choice. The states on the path from the
// start are kept, by their depth.
class StateGraph final : private Chooser {
 public:
  using Digest = std::array<unsigned char, 16>;

  struct State {
    Digest digest{};    // of all that the future depends on
    Index options = 0;  // none at the horizon, and after a violation
    bool violated = false;
  };

  explicit StateGraph(const Question& question);

  // The state at depth 0.
  State Start();
  // The state that follows the one at `depth`, and takes the place of all deeper ones.
  State Follow(std::size_t depth, Index option);
  // The option of each choice on the way to the state that was returned last.
  std::vector<Index> Path() const;

  const Monitor& monitor() const { return run_.monitors().front(); }

 private:
  using Bytes = std::vector<std::byte>;

  // An instant can hold several choices, and cannot be left half done. So a state is the simulation before
  // that instant, with the options taken in it so far.
  struct Frame {
    Bytes before;
    std::vector<Index> taken;
    Digest digest{};
    bool chooses = false;  // else it is only a place where paths can be found to meet
    Index option = 0;      // on the present path
  };

  Index Choose(const Choice& choice) override;
  State RunOn(Frame& next, const Frame* from);
  void Save(Bytes& bytes);
  void Restore(const Bytes& bytes);
  Digest DigestOfPresent();

  Instant horizon_;
  Duration meeting_interval_;
  ChosenConditions conditions_;
  std::vector<Index> script_;  // the options for the present instant
  std::size_t used_ = 0;
  Index open_options_ = 0;  // of the first choice beyond the script
  WatchedRun run_;
  std::deque<Frame> frames_;
  std::size_t depth_ = 0;
  Bytes scratch_;
};

}  // namespace takt
