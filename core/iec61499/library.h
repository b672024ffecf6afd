#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/document/load_context.h"
#include "core/iec61499/model.h"
#include "core/iec61499/type_finder.h"
#include "core/iec61499/xml.h"

namespace takt::iec61499 {

// Finds types by name and reads each file once. A type is looked for beside the file that names it, then in
// the places that were added, in their order, and last among the standard blocks. Every function reports what
// is wrong and then returns nothing. Paths are taken as they are.
class Library final : public TypeFinder {
 public:
  explicit Library(LoadContext& context) : context_(context) {}

  // Files that stand equal: two of one name among them are an error, if that name is used.
  void AddFiles(const std::vector<std::string>& paths);
  void AddFolder(const std::string& path) { places_.push_back({.folder = path}); }
  static bool IsTypeFile(std::string_view path);

  std::optional<Tag> ReadXml(const std::string& path, Location where);
  std::shared_ptr<const FbType> Load(const std::string& path, Location where);

  std::shared_ptr<const FbType> Find(std::string_view name, std::string_view extension,
                                     Location where) override;
  st::Frame Frame() override;

  // The files whose types have been used.
  std::vector<std::string> UsedFiles() const;
  // A place for errors in values that come from no file.
  Location Arguments() { return {context_.AddFile("<arguments>", "").value_or(0), 1, 1}; }
  Diagnostics& diagnostics() override { return context_.diagnostics(); }

 private:
  struct Place {
    std::string folder;
    std::multimap<std::string, std::string> files;  // by their names in lower case
  };
  struct Entry {
    std::shared_ptr<const FbType> type;
    std::optional<st::DataType> data_type;
    bool loading = true;
  };

  std::optional<std::string> Locate(const std::string& file, Location where);
  bool Exists(const std::string& path);
  const Entry* Read(const std::string& path, Location where);

  LoadContext& context_;
  std::vector<Place> places_;
  std::map<std::string, Entry> entries_;
  std::map<std::string, bool> exists_;
  std::map<std::string, std::shared_ptr<const FbType>> standard_;
  int depth_ = 0;
};

}  // namespace takt::iec61499
