#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "core/diagnostics.h"
#include "core/document/catalog.h"
#include "core/document/document.h"
#include "core/parsed.h"

namespace takt {

// How the loader reaches outside the process, which core/ never does by itself.
struct Environment {
  Catalog catalog;
  std::function<Parsed<std::string>(const std::string& path)> read_file;
  // Adds a shared library's blocks and drivers to the catalog. Returns an error, or nothing.
  std::function<std::optional<std::string>(const std::string& path, Catalog&)> load_plugin;
  // For a recording from before there were leases, whose signals and memories must be as they were: the Plan
  // gets no notes, and no block resumes or keeps the time.
  bool before_leases = false;
};

// What all parts of the loader share during one pass.
class LoadContext {
 public:
  explicit LoadContext(Environment environment);

  // `path` as seen from the file that names it at `where`.
  std::string ResolvePath(const std::string& path, Location where) const;
  // Reads and decodes a file once, and returns its number in files() and in Locations. Errors go to `where`.
  std::optional<std::uint32_t> ReadFile(const std::string& path, Location where);
  // The same for bytes that are already at hand.
  std::optional<std::uint32_t> AddFile(const std::string& path, std::string_view bytes);
  // Takes `path` as it is, and neither keeps the file nor reports that it is missing.
  Parsed<std::string> ReadBytes(const std::string& path) const;
  void LoadPlugin(const std::string& path, Location where);

  Catalog& catalog() { return environment_.catalog; }
  bool before_leases() const { return environment_.before_leases; }
  Diagnostics& diagnostics() { return diagnostics_; }
  const std::vector<SourceFile>& files() const { return files_; }

 private:
  Environment environment_;
  Diagnostics diagnostics_;
  std::vector<SourceFile> files_;
};

}  // namespace takt
