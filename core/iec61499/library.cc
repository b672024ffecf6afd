#include "core/iec61499/library.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "core/iec61499/standard_types.h"
#include "core/iec61499/type_reader.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

constexpr int kMaxTypeDepth = 32;

// `iec61499::events::E_CTU` is E_CTU.
std::string Unqualified(std::string_view name) {
  return std::string(name.substr(name.find_last_of(':') + 1));
}

}  // namespace

bool Library::IsTypeFile(std::string_view path) {
  const std::string lower = Lowercase(path);
  return lower.ends_with(".fbt") || lower.ends_with(".adp") || lower.ends_with(".sub") ||
         lower.ends_with(".dtp");
}

void Library::AddFiles(const std::vector<std::string>& paths) {
  Place& place = places_.emplace_back();
  for (const std::string& path : paths)
    place.files.emplace(Lowercase(std::filesystem::path(path).filename().string()), path);
}

bool Library::Exists(const std::string& path) {
  const auto [entry, added] = exists_.emplace(path, false);
  if (added) entry->second = context_.ReadBytes(path).value.has_value();
  return entry->second;
}

std::optional<std::string> Library::Locate(const std::string& file, Location where) {
  // A type's name must not lead out of its folder.
  if (file.find_first_of("/\\") != std::string::npos) return std::nullopt;
  if (std::string beside = context_.ResolvePath(file, where); Exists(beside)) return beside;
  for (const Place& place : places_) {
    if (!place.folder.empty()) {
      if (std::string path = (std::filesystem::path(place.folder) / file).lexically_normal().string();
          Exists(path))
        return path;
    }
    const auto [first, last] = place.files.equal_range(Lowercase(file));
    if (first == last) continue;
    for (auto other = std::next(first); other != last; ++other) {
      if (context_.ReadBytes(other->second).value == context_.ReadBytes(first->second).value) continue;
      diagnostics().Error(where,
                          fmt::format("this type is in both {} and {}, which differ: name the folder of one "
                                      "with --types",
                                      first->second, other->second));
    }
    return first->second;
  }
  return std::nullopt;
}

std::optional<Tag> Library::ReadXml(const std::string& path, Location where) {
  const std::vector<SourceFile>& files = context_.files();
  std::optional<std::uint32_t> file;
  if (const auto known = std::ranges::find(files, path, &SourceFile::path); known != files.end()) {
    file = static_cast<std::uint32_t>(known - files.begin());
  } else if (const Parsed<std::string> bytes = context_.ReadBytes(path); bytes.value) {
    file = context_.AddFile(path, FromDeclaredEncoding(*bytes.value));
  } else {
    diagnostics().Error(where, fmt::format("cannot read {}: {}", path, bytes.error));
  }
  return file ? ParseXml(files[*file].text, *file, diagnostics()) : std::nullopt;
}

const Library::Entry* Library::Read(const std::string& path, Location where) {
  const auto [found, added] = entries_.try_emplace(path);
  Entry& entry = found->second;
  if (!added && !entry.loading) return &entry;
  if (!added || depth_ == kMaxTypeDepth) {
    diagnostics().Error(where, fmt::format("the type in {} contains itself, or types nest too deeply", path));
    return nullptr;
  }
  ++depth_;
  if (const std::optional<Tag> root = ReadXml(path, where)) {
    if (Lowercase(path).ends_with(".dtp")) {
      entry.data_type = ReadDataType(*root, *this);
    } else {
      entry.type = ReadFbType(*root, *this);
    }
  }
  --depth_;
  entry.loading = false;
  return &entry;
}

std::shared_ptr<const FbType> Library::Load(const std::string& path, Location where) {
  const Entry* entry = Read(path, where);
  return entry == nullptr ? nullptr : entry->type;
}

std::shared_ptr<const FbType> Library::Find(std::string_view name, std::string_view extension,
                                            Location where) {
  const std::string bare = Unqualified(name);
  const std::string file = bare + std::string(extension);
  if (const std::optional<std::string> path = Locate(file, where)) return Load(*path, where);
  if (extension == ".fbt") {
    const auto [entry, added] = standard_.try_emplace(st::Uppercase(bare));
    if (added) entry->second = StandardType(bare);
    if (entry->second) return entry->second;
  }
  diagnostics().Error(where,
                      fmt::format("unknown type '{}': there is no {}{}", name, file, AdviceOnService(bare)));
  return nullptr;
}

st::Frame Library::Frame() {
  return {.find_type = [this](std::string_view name, Location where) -> std::optional<st::DataType> {
    const std::optional<std::string> path = Locate(fmt::format("{}.dtp", name), where);
    if (!path)
      throw st::Refusal{
          where, fmt::format("unknown data type '{0}': it is not elementary, and there is no {0}.dtp", name)};
    const Entry* entry = Read(*path, where);
    if (entry == nullptr || !entry->data_type) throw st::Refusal{};
    return entry->data_type;
  }};
}

std::vector<std::string> Library::UsedFiles() const {
  std::vector<std::string> paths;
  for (const auto& [path, entry] : entries_) {
    if (!entry.type || !entry.type->standard) paths.push_back(path);
  }
  return paths;
}

}  // namespace takt::iec61499
