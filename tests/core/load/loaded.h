#pragma once

#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>

#include "core/load/load.h"
#include "core/text.h"

namespace takt::testing {

// A system from its sections alone: the first two lines are supplied.
inline std::string WithHeading(const std::string& sections) { return "takt: 1\nname: test\n" + sections; }

inline std::shared_ptr<const Plan> MustLoad(const std::string& text) {
  const LoadResult result =
      LoadSystem("test.yaml", text.find("takt: 1") == std::string::npos ? WithHeading(text) : text);
  if (!result.plan) throw std::runtime_error(Join(result.errors, "\n") + "\n" + text);
  return result.plan;
}

inline std::string ProjectFile(const std::string& path) {
  std::ostringstream text;
  text << std::ifstream(TAKT_SOURCE_DIR "/" + path).rdbuf();
  return text.str();
}

inline std::string Replaced(std::string text, const std::string& old, const std::string& with) {
  const std::size_t at = text.find(old);
  if (at == std::string::npos) throw std::runtime_error("no '" + old + "' in the text");
  return text.replace(at, old.size(), with);
}

}  // namespace takt::testing
