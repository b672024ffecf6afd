#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/iec61499/flatten.h"
#include "core/iec61499/xml.h"

namespace takt::iec61499 {

// The applications of a `.sys` file, mapped to the resources of its devices.
struct Project {
  struct Resource {
    std::string device;
    std::string name;
  };

  std::string name;
  std::vector<Resource> resources;
  FlatNetwork network;
  // For each instance, its resource and its name there.
  std::vector<Index> homes;
  std::vector<std::string> short_names;
  std::vector<std::string> notes;  // on what was left out, and why that is harmless
};

// `only` names an application, or a subapplication as "application.subapplication"; if it is empty, all
// that have a mapping are taken. Without any mapping, all blocks go to one device.
Project ReadProject(const Tag& root, const std::string& only, Library& library);

struct SystemOptions {
  std::string source;              // for the heading
  std::vector<std::string> types;  // files, as the system file is to name them
  std::optional<Duration> period;
};

struct Application;

// A system file. `whole` is the project's network compiled as one, in `memory`. Reports what cannot pass
// between devices.
std::string WriteSystem(const Project& project, const Application& whole, const std::vector<Value>& memory,
                        const SystemOptions& options, Diagnostics& diagnostics);

}  // namespace takt::iec61499
