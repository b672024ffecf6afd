#pragma once

#include <memory>
#include <string>

#include "core/kernel/journal.h"
#include "core/plan/plan.h"

namespace takt {

struct RecorderSettings {
  std::string file;         // of the whole run; may be empty
  bool shared = false;      // `takt up` has begun that file, for all its nodes
  std::string miss_folder;  // where the last seconds are saved on a miss; may be empty
  bool succeeds = false;    // the kernel takes over from another, so all begins with its first snapshot
};

// Records a live node from an ordinary thread. What goes wrong there is logged and ends the recording, and
// never reaches the real-time path.
class LiveRecorder {
 public:
  // Throws if the file cannot be made, unless for lack of space.
  LiveRecorder(const Plan& plan, Index node, const RecorderSettings& settings, Duration origin, Instant end);
  // The kernel must no longer be told anything. Writes what is left.
  ~LiveRecorder();
  LiveRecorder(const LiveRecorder&) = delete;
  LiveRecorder& operator=(const LiveRecorder&) = delete;

  // For the kernel. Null if nothing is to be recorded.
  Journal* journal();
  // Starts the thread. Call it after memory is locked.
  void Start();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace takt
