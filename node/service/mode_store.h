#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/plan/plan.h"
#include "node/realtime/node_link.h"
#include "node/service/mode_file.h"
#include "node/service/mode_writer.h"

namespace takt {

// Keeps on the disk the mode of each set of modes that a node decides, for its next start. Calls come one at
// a time, and only Recall and the destructor wait for the disk.
class ModeStore {
 public:
  // `path` is empty if there is no place for it.
  ModeStore(std::string path, const Plan& plan, Index node);

  // Before the node starts: what it had stored. What cannot be used is logged and left out.
  std::vector<RecalledMode> Recall(Duration origin);

  void Add(const std::vector<Event>& events);
  // Later events go by the numbers of `plan`.
  void Switch(const Plan& plan, Index node);

 private:
  struct Set {
    Index signal = 0;
    Index note = 0;
    std::string name;
    std::vector<std::string> modes;
    std::optional<StoredMode> stored{};
    bool resuming = false;  // the node joined a running system, and the kernel has not reported a mode yet

    std::optional<std::int64_t> NumberOf(const std::string& mode) const;
  };

  static std::vector<Set> DecidedBy(const Plan& plan, Index node);
  std::vector<StoredMode> Read() const;
  // Returns whether the file is to change.
  static bool Observe(Set& set, const std::string& mode, Instant at);
  void Save();

  std::string path_;
  std::vector<Set> sets_;
  std::optional<ModeWriter> writer_;  // once there is something to write
};

}  // namespace takt
