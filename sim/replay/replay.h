#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>

#include "core/document/load_context.h"
#include "lib/platform/confined_process.h"
#include "lib/recording/reader.h"
#include "sim/virtual_node.h"

namespace takt {

// Loads the system that a recording holds. It reads no other file and opens no device, and loads plugins
// only if `environment` does. Throws if this release cannot load it, or numbers its parts otherwise.
std::shared_ptr<const Plan> LoadRecordedSystem(const RecordingReader& reader, Environment environment);

// Tells fresh kernels what the recorded ones were told, and checks that they do the same, bit for bit.
// A snapshot has indices in it, also within the state of blocks, which nothing can vouch for. So kernels that
// resume from one run in a confined process, and all that comes back is whether each step was the same.
class Replay {
 public:
  // Throws if the recording begins with a snapshot that does not fit its system.
  Replay(const Plan& plan, RecordingReader& reader, Observer& observer);
  ~Replay();

  // Takes the reader's next step. Says what differs, if anything does, which ends the replay. Throws if a
  // snapshot turns out to be damaged.
  std::optional<std::string> Take(const RecordedStep& step);

 private:
  class Node;

  std::optional<std::string> Run(const RecordedStep& step);
  std::optional<std::string> AskConfined(const RecordedStep& step);

  const Plan& plan_;
  const RecordingHeader& header_;
  Observer* observer_;  // null in the confined process
  std::vector<std::unique_ptr<Node>> nodes_;
  std::optional<ConfinedProcess> confined_;
};

}  // namespace takt
