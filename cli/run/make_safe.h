#pragma once

#include "cli/command.h"

namespace takt::cli {

// `takt node FILE NAME --safe`. Returns the exit status.
int MakeNodeSafe(const Invocation& invocation);

// The node that NAME names, or throws with a suggestion.
Index NamedNode(const Invocation& invocation, const Plan& plan);

}  // namespace takt::cli
