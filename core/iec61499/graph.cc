#include "core/iec61499/graph.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/text.h"

namespace takt::iec61499 {
namespace {

constexpr std::size_t kMaxCompositeDepth = 32;
constexpr std::size_t kMaxPins = 500'000;

class Unfolder {
 public:
  explicit Unfolder(Library& library) : library_(library), diagnostics_(library.diagnostics()) {}

  Graph Run(const FlatNetwork& network, const std::vector<Port>& inputs) {
    graph_.vertices.push_back({.relay = true, .inputs = Pins(inputs), .outputs = Pins(inputs)});
    graph_.exits = AddLevel(network, "", {0, 0});
    ResolveGenerics(graph_, diagnostics_);
    return std::move(graph_);
  }

 private:
  // The vertices that have an instance's inputs and its outputs.
  struct Ends {
    Index entry;
    Index exit;
  };

  std::vector<Pin> Pins(const std::vector<Port>& ports) {
    pins_ += ports.size();
    std::vector<Pin> pins;
    for (const Port& port : ports)
      pins.push_back({&port, port.event || port.generic.empty() ? std::optional(port.type) : std::nullopt});
    return pins;
  }

  Index AddVertex(const Instance& instance, const std::string& name, const std::vector<Port>& inputs,
                  const std::vector<Port>& outputs) {
    graph_.vertices.push_back({name, instance.where, instance.type, instance.type->network.has_value(),
                               Pins(inputs), Pins(outputs)});
    return static_cast<Index>(graph_.vertices.size() - 1);
  }

  std::optional<Ends> AddInstance(const Instance& instance, const std::string& prefix) {
    const FbType& type = *instance.type;
    const bool recursive = std::ranges::find(enclosing_, &type) != enclosing_.end();
    if (recursive || enclosing_.size() > kMaxCompositeDepth || graph_.vertices.size() > kMaxBlocks ||
        pins_ > kMaxPins) {
      if (!std::exchange(stopped_, true)) {
        diagnostics_.Error(
            instance.where,
            recursive ? fmt::format("'{}' contains itself", type.name)
                      : fmt::format("composites nest too deeply, or make more than {} blocks", kMaxBlocks));
      }
      return std::nullopt;
    }
    const std::string name = prefix + instance.name;
    const Interface& interface = type.interface;
    const Index entry =
        AddVertex(instance, name, interface.inputs, type.network ? interface.inputs : interface.outputs);
    for (const Parameter& parameter : instance.parameters) SetParameter(graph_.vertices[entry], parameter);
    if (!type.network) return Ends{entry, entry};
    const Index exit = AddVertex(instance, name, interface.outputs, interface.outputs);
    enclosing_.push_back(&type);
    AddLevel(Flatten(*type.network, interface, library_), name + ".", {exit, entry});
    enclosing_.pop_back();
    return Ends{entry, exit};
  }

  void SetParameter(Vertex& vertex, const Parameter& parameter) {
    const std::vector<Port>& ports = vertex.type->interface.inputs;
    const std::optional<Index> port = FindPort(ports, parameter.name);
    if (port && !ports[*port].event) {
      vertex.inputs[*port].parameter = parameter.value;
      return;
    }
    std::vector<std::string> names;
    for (const Port& other : ports) {
      if (!other.event) names.push_back(other.name);
    }
    diagnostics_.Error(parameter.value.start, fmt::format("'{}' has no data input '{}'{}", vertex.name,
                                                          parameter.name, Suggest(parameter.name, names)));
  }

  // `around` stands for the enclosing interface. Returns the exits of the level's instances.
  std::vector<Index> AddLevel(const FlatNetwork& network, const std::string& prefix, Ends around) {
    std::vector<Ends> ends;
    std::vector<Index> exits;
    graph_.complete = graph_.complete && network.complete;
    for (const Instance& instance : network.instances) {
      const std::optional<Ends> added = stopped_ ? std::nullopt : AddInstance(instance, prefix);
      if (!added) {
        graph_.complete = false;
        return {};
      }
      ends.push_back(*added);
      exits.push_back(added->exit);
    }
    for (const Wire& wire : network.wires) {
      const auto of = [&](const Terminal& end) {
        return end.instance == kNoIndex ? around : ends[end.instance];
      };
      Connect({of(wire.from).exit, wire.from.port}, {of(wire.to).entry, wire.to.port}, wire.where);
    }
    return exits;
  }

  void Connect(Terminal from, Terminal to, Location where) {
    Vertex& producer = graph_.vertices[from.instance];
    Pin& output = producer.outputs[from.port];
    Pin& input = graph_.vertices[to.instance].inputs[to.port];
    ++pins_;
    if (input.source) {
      return diagnostics_.Error(
          where, fmt::format("'{}.{}' has a source already, on line {}: a data input takes one connection",
                             graph_.vertices[to.instance].name, input.port->name, input.connected.line));
    }
    if (producer.type && producer.type->standard && producer.type->name == "E_RESTART" &&
        output.port->name == "STOP") {
      diagnostics_.Error(
          where, fmt::format("'{}.STOP' never fires: outputs take their safe values on exit, and an actor's "
                             "`shutdown` sequence can do more",
                             producer.name));
    }
    output.targets.insert(std::ranges::upper_bound(output.targets, to), to);
    if (input.port->event) return;
    input.source = from;
    input.connected = where;
  }

  Library& library_;
  Diagnostics& diagnostics_;
  Graph graph_;
  std::vector<const FbType*> enclosing_;
  std::size_t pins_ = 0;
  bool stopped_ = false;
};

}  // namespace

Graph Unfold(const FlatNetwork& network, const std::vector<Port>& inputs, Library& library) {
  return Unfolder(library).Run(network, inputs);
}

}  // namespace takt::iec61499
