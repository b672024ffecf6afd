#pragma once

#include <fstream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/parsed.h"

namespace takt {

// Up to 32 MB.
Parsed<std::string> ReadWholeFile(const std::string& path);

// Replaces the file whole or not at all, and returns once it is on the disk. Throws with the cause.
void WriteDurably(const std::string& path, std::string_view bytes);

// Without `.` and `..`. Links are not followed, and the file need not exist.
std::string AbsolutePath(const std::string& path);

// Throws if two of the paths name one file, so that no output replaces an input or another output.
void RequireDistinctFiles(const std::vector<std::optional<std::string>>& paths);

// A file that a command writes its result to. Failures throw, with the path and the cause.
class OutputFile {
 public:
  explicit OutputFile(std::string path);

  std::ostream& stream() { return stream_; }
  void Close();

 private:
  std::string path_;
  std::ofstream stream_;
};

}  // namespace takt
