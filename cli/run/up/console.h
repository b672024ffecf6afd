#pragma once

#include <chrono>
#include <string>

namespace takt::cli {

// Standard error, with a live line below the messages. Where that is no terminal, the line is printed now
// and then like any other.
class Console {
 public:
  Console();
  ~Console() { Erase(); }
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  void Say(const std::string& line);
  bool LiveLineIsDue() const { return std::chrono::steady_clock::now() >= due_; }
  void ShowLive(const std::string& line);
  void Erase();

 private:
  bool terminal_;
  std::string shown_;
  std::chrono::steady_clock::time_point due_;
};

}  // namespace takt::cli
