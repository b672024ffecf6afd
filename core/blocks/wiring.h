#pragma once

#include <string>
#include <vector>

#include "core/diagnostics.h"
#include "core/value.h"

namespace takt {

// How values pass between the slots of one actor's memory.
struct Wiring {
  struct Link {
    Index from = 0;
    Index to = 0;
    bool plain = false;  // in every release `to` gets the value of `from`, or a ramp towards it
  };
  // A block that can go on from a value that it is given: see Resumption.
  struct Resumable {
    std::string name;
    Location where;
    Index out = 0;
    Index mark = 0;
    bool in_a_mode = false;  // of a `modal` block
    bool tracks = false;     // its input `track` is wired
    Index task = 0;
  };

  std::vector<Link> links;
  std::vector<Resumable> blocks;
};

}  // namespace takt
