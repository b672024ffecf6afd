#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "core/iec61499/graph.h"
#include "core/st/compile.h"

namespace takt::iec61499 {
namespace {

bool Admits(const Pin& pin, const st::DataType& type) {
  return InGenericType(pin.port->generic, type.kind) == true;
}

// The type that a pin has when nothing says otherwise.
st::DataType UsualType(const Pin& pin) {
  using st::Kind;
  for (const Kind kind : {Kind::kDint, Kind::kLreal, Kind::kBool, Kind::kString, Kind::kUdint, Kind::kTime,
                          Kind::kDateAndTime}) {
    if (Admits(pin, kind)) return kind;
  }
  return Kind::kBool;
}

// The narrowest of the pin's types that takes every value of `a` and of `b`.
std::optional<st::DataType> Joined(const Pin& pin, const st::DataType& a, const st::DataType& b) {
  if (!st::IsElementary(a.kind)) return a.SameAs(b) && Admits(pin, a) ? std::optional(a) : std::nullopt;
  for (auto kind = st::Kind::kBool; st::IsElementary(kind);
       kind = static_cast<st::Kind>(static_cast<int>(kind) + 1)) {
    if (st::Widens(a.kind, kind) && st::Widens(b.kind, kind) && Admits(pin, kind)) {
      return st::DataType::Text(
          kind, st::IsText(kind) ? std::max({a.capacity, b.capacity, st::kDefaultCapacity}) : 0);
    }
  }
  return std::nullopt;
}

// What the inputs of the same generic type have in common, as far as they are known.
std::optional<st::DataType> SiblingType(const Vertex& vertex, const Pin& pin) {
  std::optional<st::DataType> common;
  for (const Pin& other : vertex.inputs) {
    if (other.port->generic != pin.port->generic || !other.type) continue;
    common = common ? Joined(pin, *common, *other.type).value_or(*common) : *other.type;
  }
  return common;
}

class GenericResolver {
 public:
  GenericResolver(Graph& graph, Diagnostics& diagnostics)
      : vertices_(graph.vertices), diagnostics_(diagnostics) {}

  void Run() {
    std::vector<Vertex*> open;
    for (Vertex& vertex : vertices_) {
      const auto unknown = [](const Pin& pin) { return !pin.type; };
      if (std::ranges::none_of(vertex.inputs, unknown) && std::ranges::none_of(vertex.outputs, unknown))
        continue;
      open.push_back(&vertex);
      for (Pin& pin : vertex.inputs) {
        if (!pin.type && !pin.source && pin.parameter && !IsPlainNumber(*pin.parameter))
          Set(vertex, pin, OwnType(pin));
      }
    }
    while (!open.empty()) {
      const auto completed = [&](Vertex* vertex) { return TakeSources(*vertex) && Complete(*vertex); };
      if (std::erase_if(open, completed) > 0) continue;
      // A loop of generic blocks: begin with one that knows something.
      auto start = std::ranges::find_if(open, [](const Vertex* vertex) {
        return std::ranges::any_of(vertex->inputs, [](const Pin& pin) {
          return !pin.port->generic.empty() && (pin.type || pin.parameter);
        });
      });
      if (start == open.end()) start = open.begin();
      Complete(**start);
      open.erase(start);
    }
  }

 private:
  static bool IsPlainNumber(const SourceText& value) {
    return value.text.find_first_not_of("0123456789+-._eE ") == std::string::npos ||
           (value.text[0] >= '0' && value.text[0] <= '9' && value.text.find('#') != std::string::npos);
  }

  st::DataType OwnType(const Pin& pin) {
    if (!pin.parameter) return UsualType(pin);
    if (pin.port->generic == "ANY_STRING" && !pin.parameter->text.starts_with('"')) return st::Kind::kString;
    st::DataType own = st::TypeOf(*pin.parameter, {}, diagnostics_).value_or(UsualType(pin));
    if (!IsPlainNumber(*pin.parameter) || Admits(pin, own)) return own;
    for (const st::Kind kind :
         {st::Kind::kBool, st::Kind::kByte, st::Kind::kWord, st::Kind::kDword, st::Kind::kLword}) {
      if (Admits(pin, kind) && ParameterFits(pin, kind)) return kind;
    }
    return UsualType(pin);
  }

  static bool ParameterFits(const Pin& pin, const st::DataType& type) {
    Diagnostics ignored;
    return !pin.parameter || st::CompileConstant(*pin.parameter, type, "", {}, ignored).has_value();
  }

  void Set(const Vertex& vertex, Pin& pin, const st::DataType& type) {
    pin.type = Admits(pin, type) ? type : Joined(pin, type, type);
    if (pin.type) return;
    pin.type = type;
    const Location where = pin.parameter ? pin.parameter->start : vertex.where;
    diagnostics_.Error(pin.source ? pin.connected : where,
                       fmt::format("'{}.{}' is {}, which {} is not", vertex.name, pin.port->name,
                                   pin.port->generic, type.Name()));
  }

  // Returns whether all sources are known.
  bool TakeSources(Vertex& vertex) {
    bool known = true;
    for (Pin& pin : vertex.inputs) {
      if (pin.type || !pin.source) continue;
      const std::optional<st::DataType>& type =
          vertices_[pin.source->instance].outputs[pin.source->port].type;
      if (type) Set(vertex, pin, *type);
      known = known && type;
    }
    return known;
  }

  st::DataType OutputType(const Vertex& vertex, const Pin& pin) const {
    if (const std::optional<st::DataType> type = SiblingType(vertex, pin)) return *type;
    for (const Terminal& target : pin.targets) {
      const Port& port = *vertices_[target.instance].inputs[target.port].port;
      if (port.generic.empty() && Admits(pin, port.type)) return port.type;
    }
    return UsualType(pin);
  }

  bool Complete(Vertex& vertex) {
    // Parameters first, so that an input with nothing on it follows them.
    for (const bool given : {true, false}) {
      for (Pin& pin : vertex.inputs) {
        if (pin.type || pin.parameter.has_value() != given) continue;
        const std::optional<st::DataType> sibling = SiblingType(vertex, pin);
        Set(vertex, pin, sibling && ParameterFits(pin, *sibling) ? *sibling : OwnType(pin));
      }
    }
    // A standard function widens its arguments to one type.
    for (Pin& pin : vertex.inputs) {
      if (!vertex.type || !vertex.type->standard || pin.port->generic.empty() || !pin.type) continue;
      pin.type = Joined(pin, *pin.type, SiblingType(vertex, pin).value_or(*pin.type)).value_or(*pin.type);
    }
    for (std::size_t i = 0; i < vertex.outputs.size(); ++i) {
      Pin& pin = vertex.outputs[i];
      if (!pin.type) pin.type = vertex.relay ? vertex.inputs[i].type : OutputType(vertex, pin);
    }
    return true;
  }

  std::vector<Vertex>& vertices_;
  Diagnostics& diagnostics_;
};

}  // namespace

void ResolveGenerics(Graph& graph, Diagnostics& diagnostics) { GenericResolver(graph, diagnostics).Run(); }

}  // namespace takt::iec61499
