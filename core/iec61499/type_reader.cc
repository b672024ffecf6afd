#include "core/iec61499/type_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/document/fields.h"
#include "core/iec61499/standard_types.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

constexpr std::array<std::string_view, 9> kDescriptiveTags{"Identification", "VersionInfo", "CompilerInfo",
                                                           "Attribute",      "Service",     "Group",
                                                           "Comment",        "ASN1Tag",     "Documentation"};

// Why the standard type cannot stand in for the declared one, or nothing.
std::optional<std::string> Difference(const std::vector<Port>& declared, const std::vector<Port>& standard) {
  for (const Port& port : declared) {
    const std::optional<Index> index = FindPort(standard, port.name);
    if (!index || standard[*index].event != port.event) return fmt::format("has no port '{}'", port.name);
    const Port& ours = standard[*index];
    if (port.event || !port.generic.empty()) continue;
    if (!(ours.generic.empty() ? ours.type.SameAs(port.type)
                               : InGenericType(ours.generic, port.type.kind) == true)) {
      return fmt::format("does not have '{}' as {}", port.name, port.type.Name());
    }
  }
  return std::nullopt;
}

// A file without a body declares a service, which only the runtime can provide.
std::shared_ptr<const FbType> Provided(const FbType& declared, Diagnostics& diagnostics) {
  std::shared_ptr<const FbType> standard = StandardType(declared.name);
  if (!standard) {
    diagnostics.Error(declared.where, fmt::format("'{}' is a service block that Takt does not provide{}",
                                                  declared.name, AdviceOnService(declared.name)));
    return nullptr;
  }
  std::optional<std::string> difference = Difference(declared.interface.inputs, standard->interface.inputs);
  if (!difference) difference = Difference(declared.interface.outputs, standard->interface.outputs);
  if (!difference) return standard;
  diagnostics.Error(declared.where, fmt::format("'{}' is a service block, and Takt's block of that name {}",
                                                declared.name, *difference));
  return nullptr;
}

Instance ReadInstance(const Tag& tag, TypeFinder& finder) {
  Instance instance{tag["Name"], tag.where, tag["Type"], {}, nullptr, tag.name == "SubApp"};
  for (const Tag& child : tag.children) {
    if (child.name == "Parameter") {
      const SourceText value = child.Source("Value");
      if (value.text.size() > 2 && value.text.starts_with('%') && value.text.ends_with('%')) {
        finder.diagnostics().Error(
            value.start,
            fmt::format("{} is a placeholder of 4diac's virtual DNS: write the value", value.text));
      } else if (!value.text.empty()) {
        instance.parameters.push_back({child["Name"], value});
      }
    } else if (!instance.subapplication || !child.name.starts_with("SubApp")) {
      RefuseUnlessDescriptive(child, finder.diagnostics());
    }
  }
  if (instance.subapplication && instance.type_name.empty()) {
    FbType type{.name = instance.name, .where = tag.where};
    ReadInterface(tag.Child("SubAppInterfaceList"), finder, type.interface);
    type.network = ReadNetwork(tag.Child("SubAppNetwork"), finder);
    instance.type = std::make_shared<const FbType>(std::move(type));
  }
  return instance;
}

void ReadConnection(const Tag& tag, Diagnostics& diagnostics, FbNetwork& network) {
  if (tag["Source"].empty() || tag["Destination"].empty()) {
    return diagnostics.Error(tag.where, "a connection needs a Source and a Destination");
  }
  for (const Tag& attribute : tag.children) {
    if (Lowercase(attribute["Name"]).ends_with("negated") && Lowercase(attribute["Value"]) == "true") {
      diagnostics.Error(
          attribute.where,
          fmt::format("the connection from '{}' is negated, which is not supported: put an F_NOT in it",
                      tag["Source"]));
    }
  }
  network.connections.push_back({tag["Source"], tag["Destination"], tag.where});
}

void CheckDistinctNames(const FbType& type, Diagnostics& diagnostics) {
  const auto check = [&](const std::vector<Port>& ports, const std::vector<Port>& others) {
    for (const Port& port : ports) {
      const std::optional<Index> other = FindPort(others, port.name);
      if (other && !port.event && !others[*other].event)
        diagnostics.Error(port.where, fmt::format("'{}' is declared twice", port.name));
    }
  };
  check(type.interface.outputs, type.interface.inputs);
  check(type.internals, type.interface.inputs);
  check(type.internals, type.interface.outputs);
}

}  // namespace

void RefuseUnlessDescriptive(const Tag& tag, Diagnostics& diagnostics) {
  if (std::ranges::find(kDescriptiveTags, tag.name) != kDescriptiveTags.end()) return;
  diagnostics.Error(tag.where, fmt::format("<{}>{} is not supported here", tag.name,
                                           tag["Name"].empty() ? "" : fmt::format(" '{}'", tag["Name"])));
}

FbNetwork ReadNetwork(const Tag* network, TypeFinder& finder) {
  FbNetwork result;
  if (network == nullptr) return result;
  for (const Tag& tag : network->children) {
    if (tag.name == "FB" || tag.name == "SubApp") {
      result.instances.push_back(ReadInstance(tag, finder));
    } else if (tag.name.ends_with("Connections")) {
      for (const Tag& connection : tag.children) ReadConnection(connection, finder.diagnostics(), result);
    } else {
      RefuseUnlessDescriptive(tag, finder.diagnostics());
    }
  }
  return result;
}

std::shared_ptr<const FbType> ReadFbType(const Tag& root, TypeFinder& finder) {
  Diagnostics& diagnostics = finder.diagnostics();
  if (root.name != "FBType" && root.name != "AdapterType" && root.name != "SubAppType") {
    diagnostics.Error(root.where,
                      fmt::format("this file holds a <{}>, not the type of a function block", root.name));
    return nullptr;
  }
  const std::size_t errors = diagnostics.count();
  FbType type{.name = root["Name"], .where = root.where};
  bool good = ReadInterface(root.Child(root.name == "SubAppType" ? "SubAppInterfaceList" : "InterfaceList"),
                            finder, type.interface);
  bool has_body = root.name == "AdapterType";
  for (const Tag& tag : root.children) {
    const bool basic = tag.name == "BasicFB" || tag.name == "SimpleFB";
    if (!basic && !tag.name.ends_with("Network")) continue;
    if (std::exchange(has_body, true)) {
      RefuseUnlessDescriptive(tag, diagnostics);
    } else if (basic) {
      good &= ReadBasicBody(tag, finder, type);
    } else {
      type.network = ReadNetwork(&tag, finder);
    }
  }
  // E_CYCLE's file loops through an E_DELAY, whose ticks would all inherit the birth of START.
  if (!has_body || (type.network && type.name == "E_CYCLE"))
    return good || !StandardType(type.name) ? Provided(type, diagnostics) : nullptr;
  if (root.name == "FBType") {
    AssociateLooseData(type.interface.inputs);
    AssociateLooseData(type.interface.outputs);
  }
  CheckDistinctNames(type, diagnostics);
  return good && diagnostics.count() == errors ? std::make_shared<const FbType>(std::move(type)) : nullptr;
}

std::optional<st::DataType> ReadDataType(const Tag& root, TypeFinder& finder) {
  Diagnostics& diagnostics = finder.diagnostics();
  if (root.Under("StructuredType").empty()) {
    diagnostics.Error(
        root.where,
        fmt::format("data type '{}' is not a structure with members, the only derived type that is supported",
                    root["Name"]));
    return std::nullopt;
  }
  std::vector<Port> members;
  bool good = true;
  for (const Tag& member : root.Under("StructuredType")) good &= ReadVariable(member, finder, members);
  if (!good) return std::nullopt;
  st::Shape shape{.name = root["Name"]};
  for (const Port& member : members) {
    shape.members.push_back({member.name, member.type, static_cast<Index>(shape.initial.size())});
    shape.initial.insert(shape.initial.end(), member.initial.begin(), member.initial.end());
    good = good && member.generic.empty() && shape.initial.size() <= st::kMaxVariableSize;
  }
  if (!good || members.empty()) {
    diagnostics.Error(root.where,
                      fmt::format("structure '{}' must hold from 1 to {} values, none of a generic type",
                                  shape.name, st::kMaxVariableSize));
    return std::nullopt;
  }
  st::DataType type(st::Kind::kStruct);
  type.shape = std::make_shared<const st::Shape>(std::move(shape));
  return type;
}

}  // namespace takt::iec61499
