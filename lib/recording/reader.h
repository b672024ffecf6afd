#pragma once

#include <deque>
#include <functional>
#include <set>
#include <string>
#include <tuple>
#include <vector>

#include "lib/recording/chunk_file.h"
#include "lib/recording/header.h"
#include "lib/recording/plausibility.h"
#include "lib/recording/steps.h"

namespace takt {

// Reads a recording once through, holding one chunk of each node. It loads no system and runs no code of it.
// A file that is not a sound recording throws, with the place and the cause; one that was cut short does not.
class RecordingReader {
 public:
  explicit RecordingReader(const std::string& path);

  const RecordingHeader& header() const { return header_; }
  // What the numbers in steps and events refer to.
  const Plan& outline() const { return header_.outline; }
  bool Records(Index node) const;
  // What the node's steps begin from, unless that is a fresh kernel.
  const std::optional<Snapshot>& snapshot(Index node) const { return nodes_[node].snapshot; }

  // All nodes' steps by time, and each node's in its own order. Nothing after the last.
  std::optional<RecordedStep> Next();
  // The same, for the events alone.
  void ForEachEvent(const std::function<void(Index node, const Event&)>& take);

  // No event that is still to come has an earlier logical instant, unless the clock steps back.
  Instant Settled() const;
  // After the last step: a sentence for each node whose recording ends before its run did.
  std::vector<std::string> Cuts() const;

 private:
  struct Node {
    std::deque<ChunkReader::Chunk> chunks;
    std::uint64_t next_number = 0;
    std::deque<RecordedStep> steps;
    std::optional<Snapshot> snapshot;
    std::optional<std::string> end;
    std::optional<Instant> last;  // of the steps that were given out
    Instant ticked = kLongAgo;
    Plausibility plausibility;
  };

  void Enqueue(Index index);

  ChunkReader file_;
  RecordingHeader header_;
  std::deque<Node> nodes_;
  std::set<std::tuple<Instant, std::uint64_t, Index>> heads_;  // each node's next step
};

}  // namespace takt
