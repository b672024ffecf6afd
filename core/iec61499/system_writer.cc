#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <map>
#include <numeric>
#include <set>

#include "core/iec61499/application.h"
#include "core/iec61499/project.h"
#include "core/st/format.h"
#include "core/st/lexer.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

bool IsWordCharacter(char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_'; }

// Text from the project stays text, whatever it holds.
std::string YamlScalar(const std::string& text) {
  const auto plain = [](char c) {
    return IsWordCharacter(c) || std::string_view("#./+-").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, plain) && text[0] != '#' && text != "-" &&
      Lowercase(text) != "null")
    return text;
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted +=
        static_cast<unsigned char>(c) < ' ' ? fmt::format("\\x{:02X}", static_cast<int>(c)) : std::string{c};
  }
  return quoted + '"';
}

// Hands out identifiers that are as near as possible to the names asked for, and distinct.
class Identifiers {
 public:
  std::string Take(std::string name) {
    std::ranges::replace_if(name, [](char c) { return !IsWordCharacter(c); }, '_');
    if (name.empty() || std::isdigit(static_cast<unsigned char>(name[0])) != 0) name.insert(0, "_");
    while (st::IsReserved(name) || Lowercase(name) == "null" || !taken_.insert(Lowercase(name)).second)
      name += '_';
    return name;
  }

 private:
  std::set<std::string> taken_;
};

class SystemWriter {
 public:
  SystemWriter(const Project& project, const Application& whole, const std::vector<Value>& memory,
               const SystemOptions& options, Diagnostics& diagnostics)
      : project_(project),
        instances_(project.network.instances),
        whole_(whole),
        memory_(memory),
        options_(options),
        diagnostics_(diagnostics),
        actors_(project.resources.size()) {
    signal_names_.Take("app");
    Index outlets = 0;
    for (Index i = 0; i < instances_.size(); ++i) {
      first_outlets_.push_back(outlets);
      outlets += static_cast<Index>(instances_[i].type->interface.outputs.size());
      names_.push_back(ActorOf(i).names.Take(project.short_names[i]));
    }
  }

  std::string Write() {
    for (Index i = 0; i < instances_.size(); ++i) AddInstance(i);
    std::set<Terminal> connected;
    for (const Wire& wire : project_.network.wires) {
      AddWire(wire);
      connected.insert(wire.from);
    }
    for (Index i = 0; i < instances_.size(); ++i) {
      for (Terminal output{i, 0}; output.port < instances_[i].type->interface.outputs.size(); ++output.port) {
        const std::optional<st::DataType>& type = OutletOf(output).type;
        if (!connected.contains(output) && type && CarrierOf(*type)) Publish(output);
      }
    }
    std::string text = fmt::format(R"(# Imported from {} by `takt import`. Each resource is an actor.
# A signal carries what a block sends to other resources, and its data outputs that are connected to nothing.
# An event travels as a count with its two timestamps, so a lost frame loses no event.
# As in IEC 61499, a device that falls silent just sends no events: no signal goes stale.
takt: 1
name: {}
)",
                                   YamlScalar(options_.source), Identifiers().Take(project_.name));
    if (!signals_.empty()) text += "\nsignals:\n";
    for (const auto& [instance, signal] : signals_)
      text += fmt::format("  {}:\n    max_age: none\n    vars:\n{}", signal.name, signal.text);
    return text + NodesAndActors();
  }

 private:
  struct Signal {
    std::string name;
    Identifiers variables;
    std::string text;
  };

  // The sections of an actor, as their lines.
  struct Actor {
    Identifiers names;  // of blocks and inputs
    std::map<Terminal, std::string> inlets;
    std::string inputs, network, connections, in, outputs;
  };

  Actor& ActorOf(Index instance) { return actors_[project_.homes[instance]]; }
  const Application::Outlet& OutletOf(Terminal output) const {
    return whole_.outlets[first_outlets_[output.instance] + output.port];
  }

  void AddInstance(Index i) {
    const Instance& instance = instances_[i];
    std::map<std::string, std::string> values;  // a later parameter replaces an earlier
    for (const Parameter& parameter : instance.parameters) {
      values[Lowercase(parameter.name)] =
          fmt::format("{}: {}", YamlScalar(parameter.name), YamlScalar(parameter.value.text));
      const std::optional<Duration> time =
          st::SameName(parameter.name, "DT") ? ParseDuration(parameter.value.text).value : std::nullopt;
      if (time) period_ = Duration(std::gcd(period_.count(), time->count()));
    }
    std::vector<std::string> with;
    for (const auto& value : values) with.push_back(value.second);
    const std::string type = YamlScalar(instance.type_name.substr(instance.type_name.find_last_of(':') + 1));
    ActorOf(i).network +=
        fmt::format("          {}: {}\n", names_[i],
                    with.empty() ? type : fmt::format("{{fb: {}, with: {{{}}}}}", type, Join(with, ", ")));
  }

  // Puts an output into its block's signal. Returns the variable for data, and three for an event.
  const std::vector<std::string>& Publish(Terminal output) {
    const auto [entry, added] = published_.try_emplace(output);
    if (!added) return entry->second;
    const Application::Outlet& outlet = OutletOf(output);
    Signal& signal = signals_[output.instance];
    if (signal.name.empty()) signal.name = signal_names_.Take(names_[output.instance]);
    const auto add = [&](const std::string& suffix, const std::string& type) {
      const std::string variable = signal.variables.Take(outlet.name + suffix);
      signal.text += fmt::format("      {}: {}\n", variable, type);
      entry->second.push_back(signal.name + "." + variable);
      ActorOf(output.instance).outputs += fmt::format("      {}: app.{}.{}{}\n", entry->second.back(),
                                                      names_[output.instance], outlet.name, suffix);
    };
    if (!outlet.type) {
      add(".count", "lint");
      add(".birth", "time");
      add(".updated", "time");
      return entry->second;
    }
    const Type carrier = CarrierOf(*outlet.type).value_or(Type::kLint);
    const Value initial = memory_[outlet.value];
    add("", initial == Value{} ? std::string(TypeName(carrier))
                               : fmt::format("{{type: {}, initial: {}}}", TypeName(carrier),
                                             st::FormatLiteral(st::KindOf(carrier), &initial)));
    return entry->second;
  }

  // The input of `actor`'s network that brings an output of another resource.
  const std::string& Inlet(Actor& actor, Terminal output) {
    const auto [entry, added] = actor.inlets.try_emplace(output);
    if (!added) return entry->second;
    const Application::Outlet& outlet = OutletOf(output);
    const std::string& name = entry->second = actor.names.Take(names_[output.instance] + "_" + outlet.name);
    const std::vector<std::string>& variables = Publish(output);
    actor.inputs +=
        fmt::format("          {}: {}\n", name, outlet.type ? st::KindName(outlet.type->kind) : "event");
    if (outlet.type) {
      actor.in += fmt::format("          {}: {}\n", name, variables[0]);
    } else {
      actor.in +=
          fmt::format("          {0}.count: {1}\n          {0}.birth: {2}\n          {0}.updated: {3}\n",
                      name, variables[0], variables[1], variables[2]);
    }
    return name;
  }

  void AddWire(const Wire& wire) {
    const Instance& consumer = instances_[wire.to.instance];
    const std::string& input = consumer.type->interface.inputs[wire.to.port].name;
    const Application::Outlet& outlet = OutletOf(wire.from);
    Actor& actor = ActorOf(wire.to.instance);
    std::string source = names_[wire.from.instance] + "." + outlet.name;
    if (&actor != &ActorOf(wire.from.instance)) {
      if (outlet.type && !CarrierOf(*outlet.type)) {
        return diagnostics_.Error(
            wire.where,
            fmt::format(
                "'{}' is {}, which cannot pass between resources: signals carry numbers, bits and times",
                source, outlet.type->Name()));
      }
      if (std::ranges::any_of(consumer.parameters,
                              [&](const Parameter& p) { return st::SameName(p.name, input); })) {
        diagnostics_.Error(
            wire.where,
            fmt::format("'{}.{}' has both a parameter and a source in another resource: remove the parameter",
                        consumer.name, input));
      }
      source = Inlet(actor, wire.from);
    }
    actor.connections += fmt::format("          - {} -> {}.{}\n", source, names_[wire.to.instance], input);
  }

  std::string BlockOf(const Actor& actor) const {
    std::string types;
    for (const std::string& path : options_.types) types += fmt::format("          - {}\n", YamlScalar(path));
    std::string text = "    blocks:\n      app:\n        type: iec61499\n";
    for (const auto& [key, lines] : {std::pair{"types", types},
                                     {"inputs", actor.inputs},
                                     {"network", actor.network},
                                     {"connections", actor.connections},
                                     {"in", actor.in}}) {
      if (!lines.empty()) text += fmt::format("        {}:\n{}", key, lines);
    }
    return text + (actor.outputs.empty() ? "" : "    outputs:\n" + actor.outputs);
  }

  std::string NodesAndActors() const {
    const Duration period =
        options_.period.value_or(std::max<Duration>(period_, std::chrono::milliseconds(1)));
    std::map<std::string, int> resources;
    for (std::size_t i = 0; i < actors_.size(); ++i)
      resources[project_.resources[i].device] += actors_[i].network.empty() ? 0 : 1;
    std::map<std::string, std::string> node_of;
    Identifiers node_names;
    Identifiers actor_names;
    std::string nodes = "\nnodes:\n";
    std::string actors = "\nactors:";
    for (std::size_t i = 0; i < actors_.size(); ++i) {
      if (actors_[i].network.empty()) continue;
      const auto& [device, resource] = project_.resources[i];
      std::string& node = node_of[device];
      if (node.empty()) nodes += fmt::format("  {}: {{}}\n", node = node_names.Take(device));
      actors += fmt::format("\n  {}:\n    node: {}\n    period: {}\n{}",
                            actor_names.Take(resources[device] == 1 ? device : device + "_" + resource), node,
                            FormatDuration(period), BlockOf(actors_[i]));
    }
    return nodes + actors;
  }

  const Project& project_;
  const std::vector<Instance>& instances_;
  const Application& whole_;
  const std::vector<Value>& memory_;
  const SystemOptions& options_;
  Diagnostics& diagnostics_;
  std::vector<Actor> actors_;
  std::vector<Index> first_outlets_;
  std::vector<std::string> names_;
  Identifiers signal_names_;
  std::map<Index, Signal> signals_;  // by instance
  std::map<Terminal, std::vector<std::string>> published_;
  Duration period_ =
      std::chrono::milliseconds(10);  // divides every timer's DT, so that they fall on releases
};

}  // namespace

std::string WriteSystem(const Project& project, const Application& whole, const std::vector<Value>& memory,
                        const SystemOptions& options, Diagnostics& diagnostics) {
  return SystemWriter(project, whole, memory, options, diagnostics).Write();
}

}  // namespace takt::iec61499
