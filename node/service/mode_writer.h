#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

namespace takt {

// Writes a node's file of modes on a thread of its own, so that a slow disk holds up nothing else. Of texts
// that come faster than it may write, only the last is written. A write that fails is tried again.
class ModeWriter {
 public:
  // With an empty `path` each write fails. The destructor writes what is still waiting.
  explicit ModeWriter(std::string path);

  void Post(std::string text);

 private:
  void Run(const std::stop_token& stop);
  bool Write(const std::string& text);

  const std::string path_;
  bool failing_ = false;
  std::mutex mutex_;
  std::condition_variable_any posted_;
  std::optional<std::string> waiting_;
  std::jthread thread_;
};

}  // namespace takt
