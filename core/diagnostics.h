#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace takt {

// A place in one of a system's files. Lines and columns count from 1.
struct Location {
  std::uint32_t file = 0;  // in the order the files were read; 0 is the system file
  std::uint32_t line = 0;
  std::uint32_t column = 0;

  friend constexpr auto operator<=>(const Location&, const Location&) = default;
};

// One of the files that a system was loaded from.
struct SourceFile {
  std::string path;  // as it was asked for
  std::string text;  // decoded
};

// Text to compile. Each of its lines begins in `start.column`, as those of a YAML block scalar do.
struct SourceText {
  std::string text;
  Location start;

  Location At(std::size_t offset) const;
};

// Collects every error of one pass over a system's files.
class Diagnostics {
 public:
  std::uint32_t AddFile(std::string name);
  void Error(Location where, std::string message);

  bool ok() const { return errors_.empty(); }
  std::size_t count() const { return errors_.size(); }

  std::string Place(Location where) const;  // "file:line:column"
  // "file:line:column: message" for each distinct error, in file order.
  std::vector<std::string> Lines() const;

 private:
  std::vector<std::string> files_;
  std::vector<std::pair<Location, std::string>> errors_;
};

}  // namespace takt
