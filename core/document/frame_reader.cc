#include "core/document/frame_reader.h"

#include <fmt/core.h>

#include <utility>

#include "core/load_budget.h"
#include "core/st/compile.h"
#include "core/st/lexer.h"
#include "core/text.h"

namespace takt {

SourceText AsStructuredText(const Item& item) {
  if (item.is_scalar()) return item.scalar;
  std::vector<std::string> elements;
  for (const Item& element : item.children) elements.push_back(AsStructuredText(element).text);
  return {item.is_list() ? fmt::format("[{}]", Join(elements, ", ")) : "", item.where};
}

void FrameReader::Add(st::FrameVariable variable, Location where) {
  if (!CheckIdentifier(variable.name, where, diagnostics_)) return;
  LoadBudget::ChargeSearch(frame_.variables.size(), where);
  if (st::IsKeyword(variable.name)) {
    diagnostics_.Error(where,
                       fmt::format("'{}' is a word of Structured Text: choose another name", variable.name));
  } else if (const st::FrameVariable* other = frame_.Find(variable.name)) {
    diagnostics_.Error(
        where, fmt::format("'{}' is declared twice{}", variable.name,
                           other->name == variable.name ? "" : ": letter case does not tell names apart"));
  }
  frame_.variables.push_back(std::move(variable));
}

Index FrameReader::Allocate(const std::vector<Value>& values) {
  const auto first = static_cast<Index>(initial_.size());
  initial_.insert(initial_.end(), values.begin(), values.end());
  return first;
}

void FrameReader::Declare(const std::string& name, Location where, const st::Declared& declared,
                          std::string read_only) {
  Add({name, declared.type, Allocate(declared.initial), std::move(read_only)}, where);
}

std::optional<st::Declared> FrameReader::ReadDeclared(const Item& entry) {
  const Item* type_item = &entry;
  const Item* initial = nullptr;
  if (entry.is_map()) {
    Fields fields(entry, fmt::format("variable '{}'", entry.key), diagnostics_);
    type_item = fields.Required("type");
    initial = fields.Optional("initial");
  }
  if (!ReadText(type_item, diagnostics_)) return std::nullopt;
  const std::optional<st::DataType> type = st::CompileType(type_item->scalar, frame_, diagnostics_);
  if (!type) return std::nullopt;
  if (initial == nullptr) return st::Declared{*type, type->Initial()};
  const SourceText text = AsStructuredText(*initial);
  const std::optional<std::vector<Value>> values =
      st::CompileConstant(text, *type, entry.key, frame_, diagnostics_);
  if (!values) return std::nullopt;
  return st::Declared{*type, *values};
}

std::optional<st::Declared> FrameReader::ReadParameter(const Item& entry) {
  if (!entry.is_scalar()) return ReadDeclared(entry);
  if (st::ParseKind(entry.scalar.text)) {
    diagnostics_.Error(entry.where, fmt::format("parameter '{0}' needs a value: write `{0}: VALUE`, or "
                                                "`{0}: {{type: {1}, initial: VALUE}}`",
                                                entry.key, entry.scalar.text));
    return std::nullopt;
  }
  std::optional<st::DataType> type = st::TypeOf(entry.scalar, frame_, diagnostics_);
  if (!type) return std::nullopt;
  if (st::IsNumber(type->kind)) type = st::Kind::kLreal;
  const std::optional<std::vector<Value>> values =
      st::CompileConstant(entry.scalar, *type, entry.key, frame_, diagnostics_);
  if (!values) return std::nullopt;
  return st::Declared{*type, *values};
}

void FrameReader::ReadVars(const Item* map) {
  for (const Item& entry : ReadMap(map, diagnostics_)) {
    if (const std::optional<st::Declared> declared = ReadDeclared(entry))
      Declare(entry.key, entry.key_where, *declared);
  }
}

std::optional<Variable> FrameReader::AsPort(const std::string& name, Location where,
                                            const std::optional<st::Declared>& declared) {
  if (!declared) return std::nullopt;
  if (const std::optional<Type> type = st::SignalType(declared->type.kind))
    return Variable{name, *type, declared->initial[0]};
  diagnostics_.Error(
      where, fmt::format("'{}' is {}, but what is wired or tuned is one of {}", name, declared->type.Name(),
                         Join({kTypeNames.begin(), kTypeNames.end()}, ", ")));
  return std::nullopt;
}

}  // namespace takt
