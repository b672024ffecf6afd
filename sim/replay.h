#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "recording/reader.h"
#include "sim/virtual_node.h"

namespace takt {

// Loads the system that a recording holds. It reads no other file and opens no device, and loads plugins
// only if `environment` does. Throws if this release cannot load it, or numbers its parts otherwise.
std::shared_ptr<const Plan> LoadRecordedSystem(const RecordingReader& reader, Environment environment);

// Tells fresh kernels what the recorded ones were told, and checks that they do the same, bit for bit.
class Replay {
 public:
  // Throws if the recording begins with a snapshot that this build cannot use.
  Replay(const Plan& plan, const RecordingReader& reader, Observer& observer);
  ~Replay();

  // Says what differs, if anything does. That ends the replay.
  std::optional<std::string> Take(const RecordedStep& step);

 private:
  class Node;
  const Plan& plan_;
  const RecordedRun& run_;
  std::vector<std::unique_ptr<Node>> nodes_;
};

}  // namespace takt
