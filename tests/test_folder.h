#pragma once

#include <unistd.h>

#include <filesystem>
#include <string>

namespace takt::testing {

// A folder of the present test's own, which goes with it.
class TestFolder {
 public:
  TestFolder() : path_(std::filesystem::temp_directory_path() / ("takt-test-" + std::to_string(::getpid()))) {
    std::filesystem::create_directories(path_);
  }
  ~TestFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }
  TestFolder(const TestFolder&) = delete;
  TestFolder& operator=(const TestFolder&) = delete;

  std::string operator/(const std::string& name) const { return (path_ / name).string(); }

 private:
  std::filesystem::path path_;
};

}  // namespace takt::testing
