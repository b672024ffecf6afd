#pragma once

#include <functional>
#include <string>
#include <vector>

#include "core/fault.h"
#include "core/iec61499/flatten.h"

namespace takt::iec61499 {

// A run of a network on its own, in virtual time from 0.
struct StandaloneRun {
  // Each is an event input, as `block.EVENT`; a new value for a data input, as `block.NAME=VALUE`; or a time
  // to let pass. In a network of one block its name can be left out.
  std::vector<std::string> steps;
  std::vector<std::string> parameters;  // `block.NAME=VALUE`
  bool final_values = false;            // ends with a line for each data output, as it was last sent
};

// Gives `print` a line for each event output that fires. Returns the fault that ended the run, if one did.
// Errors in the files go to the library's diagnostics; one in the run itself is a std::runtime_error.
Fault RunStandalone(FlatNetwork network, const StandaloneRun& run, Library& library,
                    const std::function<void(const std::string&)>& print);

}  // namespace takt::iec61499
