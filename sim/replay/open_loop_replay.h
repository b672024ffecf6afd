#pragma once

#include <deque>
#include <map>
#include <memory>
#include <tuple>

#include "core/apply/renumbering.h"
#include "lib/recording/reader.h"
#include "sim/virtual_node.h"

namespace takt {

// Runs another system on a recording's inputs: its readings, its commands, and the frames of nodes that it
// does not hold. What the two systems have in common takes the time that it took then, and a frame that was
// lost is lost again. What is new takes no time.
class OpenLoopReplay {
 public:
  // Throws if `plan` needs an input that the recording lacks.
  OpenLoopReplay(const Plan& plan, const RecordingReader& reader, Observer& observer);
  ~OpenLoopReplay();

  void Take(const RecordedStep& step);

 private:
  class Node;
  struct Frame {
    Index signal = 0;
    SignalStamp stamp;
    std::vector<Value> values;
  };
  using FrameKey = std::tuple<Instant, Index, std::int64_t>;  // as recorded: released, signal, instance

  static FrameKey KeyOf(Index signal, const SignalStamp& stamp) {
    return {stamp.released, signal, stamp.instance};
  }
  void RequireInputs(Index recorded_node) const;
  bool IsComputed(const SignalPlan& signal) const;  // by one of the recorded nodes
  bool HasSignal(Index signal, Index recorded_node) const;
  bool WasRead(Index signal, Index node) const;
  void RunNewTimers(Instant until);
  void Tell(Node& node, Instant now, const Stimulus& stimulus, const RecordedStep* step);
  void Post(Node& from, const RecordedStep* step);

  const Plan& plan_;
  const RecordingReader& reader_;
  Renumbering forth_;
  Renumbering back_;
  std::vector<std::unique_ptr<Node>> nodes_;  // by the recording's numbers
  std::vector<bool> computed_;        // for each recorded signal: it now comes from a node that is tried
  std::map<FrameKey, Frame> frames_;  // what is now sent in place of a recorded frame
  std::deque<std::pair<Node*, Frame>> new_frames_;
  std::vector<Value> values_;
};

}  // namespace takt
