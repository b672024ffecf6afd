#pragma once

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "core/load/load.h"

namespace takt::fuzz {

// The systems in examples/ that need no other file, by name. tests/fuzz/run starts its programs in the top
// folder.
inline std::vector<std::shared_ptr<const Plan>> LoadExamples() {
  std::vector<std::filesystem::path> paths(std::filesystem::directory_iterator("examples"), {});
  std::ranges::sort(paths);
  std::vector<std::shared_ptr<const Plan>> plans;
  for (const std::filesystem::path& path : paths) {
    if (path.extension() != ".yaml") continue;
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    if (const auto plan = LoadSystem(path.filename().string(), text.str()).plan) plans.push_back(plan);
  }
  return plans;
}

}  // namespace takt::fuzz
