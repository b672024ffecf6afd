#pragma once

#include <optional>
#include <string>
#include <vector>

#include "lib/platform/bus_settings.h"
#include "lib/platform/descriptor.h"

namespace takt {

// Keeps a running node and `takt node --safe` from writing the same outputs. The two find each other by the
// system file's path, and for a copy of the file by the system's name, origin and port. Neither needs a
// network. The claim ends with this object, or with the process.
class OutputClaim {
 public:
  OutputClaim(const std::string& file, const std::string& system, const std::string& node,
              const BusSettings& bus);

  // For a node. Waits while --safe writes, and throws if that does not end. Another node does not stand in
  // the way: one file may run twice, on two buses.
  void TakeToRun();
  // Now and then: takes over from such another node that has ended.
  void Renew();

  // For --safe. False if the node runs.
  bool TakeToMakeSafe();

 private:
  struct Name {
    std::string text;
    std::optional<Descriptor> running{};
    // Held by --safe throughout, and by a node while it takes `running`.
    std::optional<Descriptor> turn{};
  };

  bool AwaitTurn();

  std::string node_;
  std::vector<Name> names_;
};

}  // namespace takt
