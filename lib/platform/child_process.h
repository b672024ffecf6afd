#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "lib/platform/descriptor.h"

namespace takt {

// Another run of this program. It has a process group of its own, so that Ctrl-C reaches the parent alone,
// and it gets SIGTERM when the thread that made it ends, however that ends.
class ChildProcess {
 public:
  // The child finds `socket`, if one is given, with InheritedSocket.
  explicit ChildProcess(const std::vector<std::string>& arguments, const Descriptor* socket = nullptr);
  ~ChildProcess();  // kills it
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;

  // None of these blocks.
  void Signal(int number);
  bool Ready();  // it has said so, as a service tells systemd
  bool Running();
  bool Succeeded() const { return status_ == 0; }
  std::string DescribeEnd() const;       // "was killed by signal 9"
  std::vector<std::string> TakeLines();  // of its standard output and error

 private:
  Descriptor notifications_;
  Descriptor output_;
  pid_t pid_ = 0;
  bool ready_ = false;
  std::optional<int> status_;  // as waitpid gives it
  std::string partial_line_;
};

// For the start of main. Linux forgets the wish to end with the parent if the program has file capabilities.
void FollowParent();

// The socket that ChildProcess was given; a closed one if there was none.
Descriptor InheritedSocket();

}  // namespace takt
