#pragma once

#include <string>
#include <vector>

#include "gateway/view/system_view.h"

namespace takt::gateway {

// Whether a transaction, or an actor outside one, is meeting its deadlines, and if not, what is to blame.
struct Verdict {
  struct Blame {
    std::string cause;         // for people
    Index node = kNoIndex;     // at fault, or the sender on the link at fault
    Index to_node = kNoIndex;  // set if a link is at fault
  };
  std::string name;
  Index transaction = kNoIndex;
  std::optional<Blame> blame;  // nothing while all is well
};

// Every transaction in the Plan's order, and then each actor that is in none.
std::vector<Verdict> Judge(const SystemView& view, GatewayTime now);

}  // namespace takt::gateway
