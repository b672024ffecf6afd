#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "lib/rpc/version_store.h"

namespace takt {

// What a node keeps on its disk for `takt node --safe`: the versions of the system file that may be driving
// its outputs, and whether it ended in order. It is found by the file's path and the node's name alone, since
// all else is in the file, which may be broken.
class LastRunStore {
 public:
  using Plans = std::vector<std::shared_ptr<const Plan>>;

  enum class Ending : std::uint8_t {
    kInOrder,    // or it has been made safe since, or never ran
    kOpen,       // it runs, or was killed
    kPartlySafe  // it was killed, and --safe could not write all outputs
  };

  explicit LastRunStore(VersionStore::Options options);

  // These two throw, with the cause.
  void Save(const Plans& versions) const;  // it leaves a file alone that has them already
  void Note(Ending next) const;

  // The version in force comes first. None if nothing is stored. Throws, with the cause, if it is of no use.
  Plans Load() const;
  Ending ending() const;

 private:
  void MakeFolder() const;

  VersionStore::Options options_;
  std::string stem_;  // of its files' paths; empty if there is no folder
};

}  // namespace takt
