#include "core/document/load_context.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "core/load_budget.h"
#include "core/text.h"

namespace takt {

LoadContext::LoadContext(Environment environment) : environment_(std::move(environment)) {}

std::string LoadContext::ResolvePath(const std::string& path, Location where) const {
  if (where.file >= files_.size()) return path;
  return (std::filesystem::path(files_[where.file].path).parent_path() / path).lexically_normal().string();
}

std::optional<std::uint32_t> LoadContext::ReadFile(const std::string& path, Location where) {
  const std::string resolved = ResolvePath(path, where);
  if (const auto known = std::ranges::find(files_, resolved, &SourceFile::path); known != files_.end()) {
    LoadBudget::Charge(known->text.size(), where);  // each use makes its own table of it
    return static_cast<std::uint32_t>(known - files_.begin());
  }
  const Parsed<std::string> bytes = ReadBytes(resolved);
  if (bytes.value) return AddFile(resolved, *bytes.value);
  diagnostics_.Error(where, fmt::format("cannot read {}: {}", resolved, bytes.error));
  return std::nullopt;
}

std::optional<std::uint32_t> LoadContext::AddFile(const std::string& path, std::string_view bytes) {
  const std::uint32_t file = diagnostics_.AddFile(path);
  LoadBudget::Charge(bytes.size(), {file, 1, 1});
  DecodedText decoded = DecodeText(bytes);
  const std::string& text = files_.emplace_back(SourceFile{path, std::move(decoded.text)}).text;
  if (decoded.error.empty()) return file;
  diagnostics_.Error(SourceText{text, {file, 1, 1}}.At(text.size()), decoded.error);
  return std::nullopt;
}

Parsed<std::string> LoadContext::ReadBytes(const std::string& path) const {
  if (!environment_.read_file) return {std::nullopt, "files cannot be read here"};
  return environment_.read_file(path);
}

void LoadContext::LoadPlugin(const std::string& path, Location where) {
  const std::optional<std::string> error = environment_.load_plugin
                                               ? environment_.load_plugin(ResolvePath(path, where), catalog())
                                               : "plugins cannot be loaded here";
  if (error) diagnostics_.Error(where, *error);
}

}  // namespace takt
