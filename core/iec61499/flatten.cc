#include "core/iec61499/flatten.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "core/st/format.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

constexpr int kMaxSubapplicationDepth = 32;
constexpr std::size_t kMaxConnections = 100'000;

class Flattener {
 public:
  Flattener(const Interface& enclosing, Library& library)
      : enclosing_(enclosing), library_(library), diagnostics_(library.diagnostics()) {}

  FlatNetwork Run(const FbNetwork& network) {
    Expand(network, "", 0);
    for (const Connection& connection : connections_) {
      if (const auto port = through_.find(Lowercase(connection.to)); port != through_.end())
        port->second.feeds.push_back(&connection);
    }
    for (const Connection& connection : connections_) {
      if (through_.contains(Lowercase(connection.to))) {
        if (!through_.contains(Lowercase(connection.from))) Locate(connection.from, connection.where, true);
      } else if (const std::optional<Endpoint> to = Locate(connection.to, connection.where, false)) {
        Trace(connection, *to);
      }
    }
    return std::move(flat_);
  }

 private:
  // A port of a subapplication.
  struct Through {
    std::vector<const Connection*> feeds;
    std::optional<SourceText> parameter;
  };

  struct Endpoint {
    Index instance = kNoIndex;
    std::string port;
    const Adapter* adapter = nullptr;
  };

  // Reports once that a limit has been reached.
  bool Exceeds(bool beyond, Location where) {
    if (beyond && !std::exchange(too_large_, true)) {
      diagnostics_.Error(
          where, fmt::format("this network contains itself, or has more than {} blocks or {} connections",
                             kMaxBlocks, kMaxConnections));
    }
    flat_.complete = flat_.complete && !too_large_;
    return too_large_;
  }

  void Expand(const FbNetwork& network, const std::string& prefix, int depth) {
    for (Instance instance : network.instances) {
      if (Exceeds(depth > kMaxSubapplicationDepth || ++expanded_ > kMaxBlocks, instance.where)) return;
      // Old files list a composite's own plugs and sockets among its blocks.
      if (prefix.empty() && FindAdapter(enclosing_, instance.name) != nullptr) continue;
      instance.name.insert(0, prefix);
      Add(std::move(instance), depth);
    }
    for (const Connection& c : network.connections) {
      if (Exceeds(connections_.size() > kMaxConnections, c.where)) return;
      connections_.push_back({prefix + c.from, prefix + c.to, c.where});
    }
  }

  void Add(Instance instance, int depth) {
    if (!instance.type)
      instance.type =
          library_.Find(instance.type_name, instance.subapplication ? ".sub" : ".fbt", instance.where);
    const bool block = instance.type && !instance.subapplication;
    if (!numbers_
             .emplace(Lowercase(instance.name), block ? static_cast<Index>(flat_.instances.size()) : kNoIndex)
             .second) {
      diagnostics_.Error(instance.where, fmt::format("there are two blocks named '{}'", instance.name));
    }
    if (block) return flat_.instances.push_back(std::move(instance));
    if (instance.type && instance.type->network)
      return AddSubapplication(instance, *instance.type->network, depth);
    if (instance.type)
      diagnostics_.Error(instance.where,
                         fmt::format("'{}' is not a subapplication type", instance.type_name));
    flat_.complete = false;
    faulty_.insert(Lowercase(instance.name));
  }

  void AddSubapplication(const Instance& instance, const FbNetwork& network, int depth) {
    const Interface& interface = instance.type->interface;
    const auto through = [&](const std::string& port) -> Through& {
      return through_[Lowercase(instance.name + "." + port)];
    };
    for (const Adapter& adapter : interface.adapters) through(adapter.name);
    for (const Port& port : interface.outputs) through(port.name);
    for (const Port& port : interface.inputs) {
      Through& input = through(port.name);
      if (std::ranges::any_of(port.initial, &Value::boolean))
        input.parameter = {st::FormatLiteral(port.type, port.initial.data()), port.where};
    }
    for (const Parameter& parameter : instance.parameters) {
      if (!FindPort(interface.inputs, parameter.name)) {
        diagnostics_.Error(parameter.value.start,
                           fmt::format("'{}' has no input '{}'{}", instance.name, parameter.name,
                                       Suggest(parameter.name, PortNames(interface.inputs))));
      }
      through(parameter.name).parameter = parameter.value;
    }
    Expand(network, instance.name + ".", depth + 1);
  }

  static const Adapter* FindAdapter(const Interface& interface, std::string_view name) {
    const auto found = std::ranges::find_if(interface.adapters,
                                            [&](const Adapter& a) { return st::SameName(a.name, name); });
    return found == interface.adapters.end() ? nullptr : &*found;
  }

  const Interface& InterfaceOf(Index instance) const {
    return instance == kNoIndex ? enclosing_ : flat_.instances[instance].type->interface;
  }

  // Seen from inside, the enclosing interface's inputs are sources.
  const std::vector<Port>& Ports(Index instance, bool sources) const {
    return (instance == kNoIndex) == sources ? InterfaceOf(instance).inputs : InterfaceOf(instance).outputs;
  }

  std::optional<Endpoint> Locate(const std::string& name, Location where, bool source) {
    Endpoint endpoint{kNoIndex, name};
    for (std::size_t dot = name.find('.'); dot != std::string::npos; dot = name.find('.', dot + 1)) {
      const std::string owner = Lowercase(name.substr(0, dot));
      if (faulty_.contains(owner)) return std::nullopt;
      if (const auto found = numbers_.find(owner); found != numbers_.end() && found->second != kNoIndex)
        endpoint = {found->second, name.substr(dot + 1)};
    }
    const std::vector<Port>& ports = Ports(endpoint.instance, source);
    const std::optional<Index> port = FindPort(ports, endpoint.port);
    endpoint.adapter = FindAdapter(InterfaceOf(endpoint.instance), endpoint.port);
    if (endpoint.adapter != nullptr || (port && !ports[*port].hidden)) return endpoint;
    if (!too_large_) ReportUnknown(name, endpoint, where, source);
    return std::nullopt;
  }

  void ReportUnknown(const std::string& name, const Endpoint& endpoint, Location where, bool source) {
    std::vector<std::string> known = PortNames(Ports(endpoint.instance, source));
    if (endpoint.instance != kNoIndex) {
      return diagnostics_.Error(
          where, fmt::format("'{}' has no {} '{}'{}", flat_.instances[endpoint.instance].name,
                             source ? "output" : "input", endpoint.port, Suggest(endpoint.port, known)));
    }
    const std::string owner = name.substr(0, name.rfind('.'));
    for (const Instance& instance :
         std::span(flat_.instances).first(std::min<std::size_t>(flat_.instances.size(), 200)))
      known.push_back(instance.name);
    diagnostics_.Error(where, fmt::format("'{}' is not a port of this network or of a block in it{}", name,
                                          Suggest(owner, known)));
  }

  // Follows a connection back through the ports of subapplications.
  void Trace(const Connection& last, const Endpoint& to) {
    std::set<const Through*> visited;
    for (std::vector<const Connection*> open{&last};
         !open.empty() && !Exceeds(++traced_ > 10 * kMaxConnections, last.where);) {
      const Connection& connection = *open.back();
      open.pop_back();
      const auto port = through_.find(Lowercase(connection.from));
      if (port == through_.end()) {
        if (const std::optional<Endpoint> from = Locate(connection.from, connection.where, true))
          Join(*from, to, last.where);
      } else if (visited.insert(&port->second).second) {
        open.insert(open.end(), port->second.feeds.begin(), port->second.feeds.end());
        if (port->second.feeds.empty() && port->second.parameter && to.instance != kNoIndex) {
          flat_.instances[to.instance].parameters.push_back({to.port, *port->second.parameter});
        }
      }
    }
  }

  void Join(const Endpoint& from, const Endpoint& to, Location where) {
    if (from.adapter == nullptr && to.adapter == nullptr)
      return AddWire(from.instance, from.port, to.instance, to.port, where);
    const auto provides = [](const Endpoint& end) { return end.adapter->plug == (end.instance != kNoIndex); };
    if (from.adapter == nullptr || to.adapter == nullptr ||
        !st::SameName(from.adapter->type, to.adapter->type) || provides(from) == provides(to)) {
      return diagnostics_.Error(where, "an adapter connection joins a plug and a socket of one type");
    }
    for (const auto& [source, sink] : {std::pair{&from, &to}, {&to, &from}}) {
      const std::string prefix = source->adapter->name + ".";
      for (const Port& port : Ports(source->instance, true)) {
        if (!port.name.starts_with(prefix)) continue;
        AddWire(source->instance, port.name, sink->instance,
                sink->adapter->name + "." + port.name.substr(prefix.size()), where);
      }
    }
  }

  void AddWire(Index from, const std::string& output, Index to, const std::string& input, Location where) {
    const std::optional<Index> source = FindPort(Ports(from, true), output);
    const std::optional<Index> sink = FindPort(Ports(to, false), input);
    if (!source || !sink || Ports(from, true)[*source].event != Ports(to, false)[*sink].event) {
      return diagnostics_.Error(where,
                                fmt::format("'{}' and '{}' are not both events or both data", output, input));
    }
    const Wire wire{{from, *source}, {to, *sink}, where};
    if (!Exceeds(flat_.wires.size() > kMaxConnections, where) && wired_.emplace(wire.from, wire.to).second)
      flat_.wires.push_back(wire);
  }

  const Interface& enclosing_;
  Library& library_;
  Diagnostics& diagnostics_;
  FlatNetwork flat_;
  std::vector<Connection> connections_;
  // These three go by names in lower case.
  std::map<std::string, Index> numbers_;
  std::map<std::string, Through> through_;
  std::set<std::string> faulty_;
  std::set<std::pair<Terminal, Terminal>> wired_;
  std::size_t expanded_ = 0;
  std::size_t traced_ = 0;
  bool too_large_ = false;
};

}  // namespace

FlatNetwork Flatten(const FbNetwork& network, const Interface& enclosing, Library& library) {
  return Flattener(enclosing, library).Run(network);
}

}  // namespace takt::iec61499
