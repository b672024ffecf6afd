#pragma once

#include <string>
#include <vector>

namespace takt {

struct ListedProcess {
  std::string name;    // the first 15 characters of its program's
  std::string folder;  // in /proc

  std::vector<std::string> Arguments() const;  // without the program
};

// Those that this process can see. In a container, or where /proc hides them, that is not all of the host's.
std::vector<ListedProcess> ListProcesses();

}  // namespace takt
