#pragma once

#include <sys/types.h>

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "core/time.h"
#include "lib/platform/descriptor.h"

namespace takt {

// Runs code on data that may corrupt its memory, in a copy of this process. Where Linux has seccomp filters,
// the copy can only compute, read the files that are open, and send messages to its parent. The process must
// have no other thread that could hold a lock.
class ConfinedProcess {
 public:
  using Send = std::function<void(std::string_view message)>;

  explicit ConfinedProcess(const std::function<void(const Send&)>& work);
  ~ConfinedProcess();
  ConfinedProcess(const ConfinedProcess&) = delete;
  ConfinedProcess& operator=(const ConfinedProcess&) = delete;

  // The next message, of up to 65,535 bytes. Nothing if the copy ends, or sends none within `patience`.
  std::optional<std::string> Receive(Duration patience);

 private:
  bool Fill(std::span<char> bytes, Duration patience);

  Descriptor pipe_;
  pid_t child_ = -1;
};

}  // namespace takt
