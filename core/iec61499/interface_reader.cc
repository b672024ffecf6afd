#include <fmt/core.h>

#include <algorithm>

#include "core/document/fields.h"
#include "core/iec61499/type_reader.h"
#include "core/st/compile.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

constexpr std::size_t kMaxPorts = 1000;

bool AddPort(Port port, std::vector<Port>& ports, Diagnostics& diagnostics) {
  if (ports.size() == kMaxPorts || FindPort(ports, port.name)) {
    diagnostics.Error(port.where, ports.size() == kMaxPorts
                                      ? fmt::format("a list has at most {} names", kMaxPorts)
                                      : fmt::format("'{}' is declared twice", port.name));
    return false;
  }
  ports.push_back(std::move(port));
  return true;
}

// `ArraySize` is a count, or ranges.
SourceText TypeText(const Tag& declaration) {
  SourceText type = declaration.Source("Type");
  type.text.erase(0, type.text.find_last_of(':') + 1);
  const std::string size = declaration["ArraySize"];
  if (size.empty() || size == "0") return type;
  const bool count = size.find("..") == std::string::npos;
  return {fmt::format("ARRAY[{}] OF {}", count ? fmt::format("0..({})-1", size) : size, type.text),
          declaration.where};
}

bool ReadEvent(const Tag& tag, std::vector<Port>& ports, Diagnostics& diagnostics) {
  Port event{.name = tag["Name"], .where = tag.where, .event = true};
  bool good = CheckIdentifier(event.name, tag.where, diagnostics);
  for (const Tag& with : tag.children) {
    if (with.name != "With") continue;
    const std::optional<Index> variable = FindPort(ports, with["Var"]);
    if (!variable || ports[*variable].event) {
      diagnostics.Error(with.where,
                        fmt::format("event '{}' goes WITH '{}', which is not a variable on its side of the "
                                    "interface",
                                    event.name, with["Var"]));
      good = false;
    } else if (std::ranges::find(event.with, *variable) == event.with.end()) {
      event.with.push_back(*variable);
    }
  }
  std::ranges::sort(event.with);
  return AddPort(std::move(event), ports, diagnostics) && good;
}

bool ReadSide(const Tag& list, std::string_view side, TypeFinder& finder, std::vector<Port>& ports) {
  bool good = true;
  for (const Tag& variable : list.Under(fmt::format("{}Vars", side)))
    good &= ReadVariable(variable, finder, ports);
  for (const std::string& events : {fmt::format("Event{}s", side), fmt::format("SubAppEvent{}s", side)}) {
    for (const Tag& event : list.Under(events)) good &= ReadEvent(event, ports, finder.diagnostics());
  }
  return good;
}

bool AddAdapterPorts(const Tag& tag, const std::vector<Port>& from, std::vector<Port>& to,
                     Diagnostics& diagnostics) {
  const auto first = static_cast<Index>(to.size());
  return std::ranges::all_of(from, [&](Port port) {
    port.name = fmt::format("{}.{}", tag["Name"], port.name);
    port.where = tag.where;
    for (Index& variable : port.with) variable += first;
    return AddPort(std::move(port), to, diagnostics);
  });
}

// The inputs of an adapter type are inputs of the block that has the plug, and outputs of that with the
// socket.
bool ReadAdapter(const Tag& tag, bool plug, TypeFinder& finder, Interface& interface) {
  Diagnostics& diagnostics = finder.diagnostics();
  const std::shared_ptr<const FbType> type = finder.Find(tag["Type"], ".adp", tag.where);
  if (!type || !CheckIdentifier(tag["Name"], tag.where, diagnostics)) return false;
  if (!type->interface.adapters.empty()) {
    diagnostics.Error(tag.where,
                      fmt::format("adapter type '{}' contains adapters, which is not supported", type->name));
    return false;
  }
  for (const Tag& child : tag.children) RefuseUnlessDescriptive(child, diagnostics);
  interface.adapters.push_back({tag["Name"], type->name, plug});
  return AddAdapterPorts(tag, type->interface.inputs, plug ? interface.inputs : interface.outputs,
                         diagnostics) &&
         AddAdapterPorts(tag, type->interface.outputs, plug ? interface.outputs : interface.inputs,
                         diagnostics);
}

}  // namespace

std::optional<std::vector<Value>> ReadConstant(const SourceText& value, const st::DataType& type,
                                               std::string_view name, TypeFinder& finder) {
  if (!st::IsText(type.kind)) return st::CompileConstant(value, type, name, {}, finder.diagnostics());
  SourceText literal = value;
  for (const std::string_view prefix : {"string#", "wstring#"}) {
    if (Lowercase(literal.text).starts_with(prefix)) literal.text.erase(0, prefix.size());
  }
  if (!literal.text.starts_with('\'') && !literal.text.starts_with('"')) {
    std::string quoted = "'";
    for (const char c : literal.text) quoted += c == '\'' || c == '$' ? std::string{'$', c} : std::string{c};
    literal.text = quoted + "'";
  }
  return st::CompileConstant(literal, type, name, {}, finder.diagnostics());
}

bool ReadVariable(const Tag& declaration, TypeFinder& finder, std::vector<Port>& ports) {
  Diagnostics& diagnostics = finder.diagnostics();
  if (declaration.name != "VarDeclaration") {
    RefuseUnlessDescriptive(declaration, diagnostics);
    return true;
  }
  Port port{.name = declaration["Name"], .where = declaration.where};
  bool good = CheckIdentifier(port.name, port.where, diagnostics);
  const SourceText text = TypeText(declaration);
  const SourceText initial = declaration.Source("InitialValue");
  if (InGenericType(text.text, st::Kind::kBool).has_value()) {
    port.generic = st::Uppercase(text.text);
    if (!initial.text.empty())
      diagnostics.Error(initial.start,
                        fmt::format("'{}' is {}, and cannot have an initial value", port.name, port.generic));
  } else if (const std::optional<st::DataType> type = st::CompileType(text, finder.Frame(), diagnostics)) {
    port.type = *type;
    const auto values =
        initial.text.empty() ? type->Initial() : ReadConstant(initial, *type, port.name, finder);
    port.initial = values.value_or(type->Initial());
    good &= values.has_value();
  } else {
    good = false;
  }
  return AddPort(std::move(port), ports, diagnostics) && good;
}

bool ReadInterface(const Tag* list, TypeFinder& finder, Interface& interface) {
  if (list == nullptr) return true;
  bool good = ReadSide(*list, "Input", finder, interface.inputs);
  good &= ReadSide(*list, "Output", finder, interface.outputs);
  for (const Tag& tag : list->children) {
    if (tag.name == "Plugs" || tag.name == "Sockets") {
      for (const Tag& adapter : tag.children)
        good &= ReadAdapter(adapter, tag.name == "Plugs", finder, interface);
    } else if (tag.name.find("Input") == std::string::npos && tag.name.find("Output") == std::string::npos &&
               !tag.children.empty()) {
      RefuseUnlessDescriptive(tag, finder.diagnostics());
    }
  }
  return good;
}

}  // namespace takt::iec61499
