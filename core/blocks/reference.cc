#include "core/blocks/reference.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/blocks/block.h"

namespace takt {
namespace {

using ReferenceRow = std::array<std::string, 5>;  // kind, name, type, default, meaning

std::map<std::string, std::vector<const BlockType*>> BlockTypesByGroup(const Catalog& catalog) {
  std::map<std::string, std::vector<const BlockType*>> groups;
  for (const auto& entry : catalog.blocks) groups[entry.second->group].push_back(entry.second.get());
  return groups;
}

std::vector<ReferenceRow> ReferenceRows(const BlockType& type) {
  const auto shown = [](const std::string& fallback) {
    return fallback == kRequired ? "required" : fallback;
  };
  constexpr std::array<const char*, 3> kRanges{"", "; zero or more", "; above zero"};
  std::vector<ReferenceRow> rows;
  for (const PortInfo& port : type.inputs) {
    rows.push_back({"input", port.name, std::string(TypeName(port.type)), shown(port.fallback), port.help});
  }
  for (const PortInfo& port : type.outputs)
    rows.push_back({"output", port.name, std::string(TypeName(port.type)), "", port.help});
  for (const ParameterInfo& parameter : type.parameters) {
    rows.push_back({"parameter", parameter.name, std::string(TypeName(parameter.type)),
                    shown(parameter.fallback),
                    parameter.help + kRanges[static_cast<std::size_t>(parameter.range)]});
  }
  for (const SettingInfo& setting : type.settings) {
    rows.push_back({"setting", setting.name, setting.form, shown(setting.fallback), setting.help});
  }
  return rows;
}

std::string ReferenceLines(std::string_view text, std::string_view indent) {
  std::string lines;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    lines += fmt::format("{}{}\n", line.empty() ? "" : indent, line);
    text.remove_prefix(std::min(text.size(), line.size() + 1));
  }
  return lines;
}

std::string AlignedReferenceRows(std::vector<ReferenceRow> rows) {
  rows.insert(rows.begin(), {"", "NAME", "TYPE", "DEFAULT", "MEANING"});
  std::array<std::size_t, 5> widths{};
  for (ReferenceRow& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      std::erase(row[i], '`');
      widths[i] = std::max(widths[i], row[i].size());
    }
  }
  std::string text;
  for (const ReferenceRow& row : rows) {
    for (std::size_t i = 0; i + 1 < row.size(); ++i) text += fmt::format("  {:{}}", row[i], widths[i]);
    text += fmt::format("  {}\n", row.back());
  }
  return text;
}

std::string BlockTypeInMarkdown(const BlockType& type) {
  std::string text =
      fmt::format("\n### {}\n\n{}\n\n| | name | type | default | meaning |\n|---|---|---|---|---|\n",
                  type.name, type.summary);
  for (const ReferenceRow& row : ReferenceRows(type)) {
    text += fmt::format("| {} | `{}` | {} | {} | {} |\n", row[0], row[1], row[2], row[3], row[4]);
  }
  if (!type.equations.empty()) text += fmt::format("\n```text\n{}```\n", ReferenceLines(type.equations, ""));
  if (!type.notes.empty()) text += "\n" + ReferenceLines(type.notes, "");
  if (!type.example.empty()) text += fmt::format("\n```yaml\n{}```\n", ReferenceLines(type.example, ""));
  return text;
}

}  // namespace

std::string ListBlockTypes(const Catalog& catalog) {
  std::string text;
  for (const auto& [group, types] : BlockTypesByGroup(catalog)) {
    text += fmt::format("{}{}\n", text.empty() ? "" : "\n", group);
    for (const BlockType* type : types) text += fmt::format("  {:18} {}\n", type->name, type->summary);
  }
  return text;
}

std::string DescribeBlockType(const BlockType& type) {
  std::string text =
      fmt::format("{}: {}\n\n{}", type.name, type.summary, AlignedReferenceRows(ReferenceRows(type)));
  if (!type.equations.empty()) text += "\nEquations\n" + ReferenceLines(type.equations, "  ");
  if (!type.notes.empty()) text += "\nNotes\n" + ReferenceLines(type.notes, "  ");
  if (!type.example.empty()) text += "\nExample\n" + ReferenceLines(type.example, "  ");
  return text;
}

std::string BlockReference(const Catalog& catalog) {
  std::string index = "## Library\n\n| group | types |\n|---|---|\n";
  std::string sections;
  for (const auto& [group, types] : BlockTypesByGroup(catalog)) {
    index += fmt::format("| {} |", group);
    sections += fmt::format("\n## {}\n", group);
    for (const BlockType* type : types) {
      index += fmt::format(" [{0}](#{0}){1}", type->name, type == types.back() ? " |\n" : ",");
      sections += BlockTypeInMarkdown(*type);
    }
  }
  return index + sections;
}

}  // namespace takt
