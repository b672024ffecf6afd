#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/iec61499/application.h"
#include "core/iec61499/graph.h"
#include "core/iec61499/library.h"
#include "core/iec61499/type_reader.h"
#include "core/st/compile.h"

namespace takt::iec61499 {
namespace {

constexpr std::size_t kMaxApplicationSlots = 1U << 21U;

class ApplicationCompiler {
 public:
  ApplicationCompiler(Graph graph, Library& library, std::vector<Value>& memory)
      : graph_(std::move(graph)),
        library_(library),
        diagnostics_(library.diagnostics()),
        memory_(memory),
        slots_(graph_.vertices.size()) {}

  std::optional<Application> Run() {
    for (Index* slot : {&app_.now, &app_.birth, &app_.updated, &app_.holds, &app_.lost}) *slot = NewSlot();
    for (Index v = 0; v < slots_.size(); ++v) {
      PlaceVariables(v);
      if (memory_.size() <= kMaxApplicationSlots) continue;
      diagnostics_.Error(graph_.vertices[v].where,
                         fmt::format("the blocks hold more than {} values", kMaxApplicationSlots));
      return std::nullopt;
    }
    for (Index v = 0; v < slots_.size(); ++v) PlaceBuffers(v);
    for (const Index exit : graph_.exits) AddOutlets(exit);
    for (Index v = 0; v < slots_.size(); ++v) AddElement(v);
    AddInlets();
    if (!app_.timers.empty()) {
      app_.last_run = NewSlot(Value::Time(kNever));
      app_.alarm = NewSlot(Value::Time(kNever));
    }
    return good_ && graph_.complete ? std::optional(std::move(app_)) : std::nullopt;
  }

 private:
  // A data input has a buffer, which its source writes when it fires, and a variable, which samples the
  // buffer.
  struct Slots {
    std::vector<st::FrameVariable> inputs;
    std::vector<st::FrameVariable> outputs;
    std::vector<st::FrameVariable> internals;
    std::vector<Index> buffers;
    Index first_outlet = kNoIndex;
  };

  Index Allocate(const std::vector<Value>& values) {
    const auto first = static_cast<Index>(memory_.size());
    memory_.insert(memory_.end(), values.begin(), values.end());
    return first;
  }
  Index NewSlot(Value value = {}) { return Allocate({value}); }

  std::vector<Value> InitialOf(const st::FrameVariable& variable) const {
    const auto first = memory_.begin() + variable.slot;
    return {first, first + variable.type.size()};
  }

  std::vector<st::FrameVariable> Place(const std::vector<Pin>& pins, bool outputs) {
    std::vector<st::FrameVariable> variables;
    for (const Pin& pin : pins) {
      const Port& port = *pin.port;
      st::FrameVariable& variable =
          variables.emplace_back(st::FrameVariable{port.name, pin.type.value_or(port.type)});
      variable.converts = outputs && !port.generic.empty();
      if (!port.event && memory_.size() <= kMaxApplicationSlots)
        variable.slot = Allocate(port.generic.empty() ? port.initial : variable.type.Initial());
    }
    return variables;
  }

  void PlaceVariables(Index v) {
    const Vertex& vertex = graph_.vertices[v];
    Slots& slots = slots_[v];
    slots.inputs = Place(vertex.inputs, false);
    slots.outputs = vertex.relay ? slots.inputs : Place(vertex.outputs, !vertex.type->standard);
    if (vertex.relay) return;
    for (const Port& port : vertex.type->internals) {
      if (memory_.size() > kMaxApplicationSlots) return;
      slots.internals.push_back(port.constant
                                    ? st::FrameVariable{port.name, port.type, 0, "a constant", port.initial}
                                    : st::FrameVariable{port.name, port.type, Allocate(port.initial)});
    }
  }

  // A buffer holds the input's parameter until the source first fires; without one, the source's initial
  // value.
  void PlaceBuffers(Index v) {
    const Vertex& vertex = graph_.vertices[v];
    Slots& slots = slots_[v];
    slots.buffers.resize(vertex.inputs.size(), kNoIndex);
    for (Index i = 0; i < vertex.inputs.size(); ++i) {
      const Pin& pin = vertex.inputs[i];
      const st::FrameVariable& variable = slots.inputs[i];
      if (!pin.parameter && !pin.source) continue;
      if (pin.source && !CheckConnection(*pin.source, {v, i})) continue;
      const auto given =
          pin.parameter ? ReadConstant(*pin.parameter, variable.type, variable.name, library_) : std::nullopt;
      slots.buffers[i] = Allocate(given.value_or(InitialOf(variable)));
      if (pin.source && !pin.parameter) Delivery(*pin.source, {v, i}).Run(memory_);
    }
  }

  bool CheckConnection(Terminal from, Terminal to) {
    const st::FrameVariable& source = slots_[from.instance].outputs[from.port];
    const st::FrameVariable& sink = slots_[to.instance].inputs[to.port];
    if (st::IsElementary(sink.type.kind) ? st::Widens(source.type.kind, sink.type.kind)
                                         : sink.type.SameAs(source.type))
      return true;
    // A block that was refused may have been what gives the source its type.
    if (!graph_.complete && !graph_.vertices[from.instance].outputs[from.port].port->generic.empty())
      return false;
    const std::string converter =
        st::Uppercase(fmt::format("F_{}_TO_{}", source.type.Name(), sink.type.Name()));
    const Vertex& consumer = graph_.vertices[to.instance];
    diagnostics_.Error(consumer.inputs[to.port].connected,
                       fmt::format("type mismatch: '{}.{}' is {}, but its source '{}' is {}{}", consumer.name,
                                   sink.name, sink.type.Name(), source.name, source.type.Name(),
                                   st::IsScalar(source.type.kind) && st::IsScalar(sink.type.kind)
                                       ? fmt::format(": put an {} between them", converter)
                                       : ""));
    return false;
  }

  st::Program Transfer(st::FrameVariable source, const st::FrameVariable& target, Location where) {
    source.name = "x";
    return Checked(st::CompileAssignment({"x", where}, target, {{source}}, diagnostics_));
  }

  st::Program Delivery(Terminal from, Terminal to) {
    st::FrameVariable buffer = slots_[to.instance].inputs[to.port];
    buffer.slot = slots_[to.instance].buffers[to.port];
    if (buffer.slot == kNoIndex) return {};
    return Transfer(slots_[from.instance].outputs[from.port], buffer,
                    graph_.vertices[to.instance].inputs[to.port].connected);
  }

  st::Program Checked(std::optional<st::Program> program) {
    good_ = good_ && program;
    return std::move(program).value_or(st::Program());
  }

  void AddOutlets(Index v) {
    const Vertex& vertex = graph_.vertices[v];
    const Index first = slots_[v].first_outlet = static_cast<Index>(app_.outlets.size());
    for (Index i = 0; i < vertex.outputs.size(); ++i) {
      const Port& port = *vertex.outputs[i].port;
      const st::FrameVariable& variable = slots_[v].outputs[i];
      if (!port.event) {
        app_.outlets.push_back({vertex.name, port.name, variable.type, Allocate(InitialOf(variable))});
        continue;
      }
      app_.outlets.push_back(
          {vertex.name, port.name, std::nullopt, NewSlot(), NewSlot(), NewSlot(), NewSlot(), port.with});
      for (Index& data : app_.outlets.back().with) data += first;
    }
  }

  Application::EventOutput CompileOutput(Index v, Index number) {
    const Vertex& vertex = graph_.vertices[v];
    const Pin& pin = vertex.outputs[number];
    const Index first_outlet = slots_[v].first_outlet;
    Application::EventOutput output;
    // The network's own data inputs are delivered in every run.
    for (const Index data : v == 0 && !pin.port->event ? std::vector{number} : pin.port->with) {
      for (const Terminal& target : vertex.outputs[data].targets)
        output.deliveries.push_back(Delivery({v, data}, target));
      if (first_outlet == kNoIndex) continue;
      const st::FrameVariable& variable = slots_[v].outputs[data];
      output.deliveries.push_back(Transfer(
          variable, {variable.name, variable.type, app_.outlets[first_outlet + data].value}, vertex.where));
    }
    if (!pin.port->event) return output;
    output.targets = pin.targets;
    if (first_outlet != kNoIndex) output.outlet = first_outlet + number;
    return output;
  }

  void AddElement(Index v) {
    const Vertex& vertex = graph_.vertices[v];
    const Slots& slots = slots_[v];
    Application::Element element{vertex.where, vertex.type && vertex.type->standard};
    for (const Pin& pin : vertex.inputs) {
      std::vector<Application::Copy>& samples = element.inputs.emplace_back().samples;
      for (const Index data : pin.port->with) {
        if (slots.buffers[data] != kNoIndex)
          samples.push_back({slots.buffers[data], slots.inputs[data].slot, slots.inputs[data].type.size()});
      }
    }
    for (Index i = 0; i < vertex.outputs.size(); ++i) element.outputs.push_back(CompileOutput(v, i));
    if (!vertex.relay) AddChart(v, element);
    app_.elements.push_back(std::move(element));
  }

  st::Frame FrameOf(Index v) {
    const Vertex& vertex = graph_.vertices[v];
    const Slots& slots = slots_[v];
    st::Frame frame = library_.Frame();
    frame.variables = slots.internals;
    for (const auto& [pins, variables] :
         {std::pair{&vertex.inputs, &slots.inputs}, {&vertex.outputs, &slots.outputs}}) {
      for (std::size_t i = 0; i < pins->size(); ++i) {
        if (!(*pins)[i].port->event) frame.variables.push_back((*variables)[i]);
      }
    }
    frame.now = app_.now;
    frame.birth = app_.birth;
    frame.updated = app_.updated;
    return frame;
  }

  void AddChart(Index v, Application::Element& element) {
    const Vertex& vertex = graph_.vertices[v];
    const FbType& type = *vertex.type;
    const st::Frame frame = FrameOf(v);
    Diagnostics own;  // a standard block's code is in no file
    Diagnostics& diagnostics = type.standard ? own : diagnostics_;
    std::vector<st::Program> algorithms;
    for (const st::Body& body : type.algorithms)
      algorithms.push_back(Checked(st::CompileBody(body, frame, app_.budget, diagnostics)));
    for (const Chart::State& from : type.chart.states) {
      Application::State& state = element.states.emplace_back();
      for (const Chart::Action& action : from.actions) {
        state.actions.push_back(
            {action.algorithm == kNoIndex ? st::Program() : algorithms[action.algorithm], action.output});
      }
      for (const Chart::Transition& transition : from.transitions) {
        const st::FrameVariable holds{"guard", st::Kind::kBool, app_.holds};
        state.transitions.push_back(
            {transition.event,
             transition.guard ? Checked(st::CompileAssignment(*transition.guard, holds, frame, diagnostics))
                              : st::Program(),
             transition.to});
      }
    }
    if (element.states.empty())
      diagnostics_.Error(vertex.where, fmt::format("'{}' is not the type of a function block", type.name));
    for (const std::string& line : own.Lines()) {
      diagnostics_.Error(vertex.where,
                         fmt::format("{} '{}'{}", type.name, vertex.name, line.substr(line.find(": "))));
    }
    element.state = NewSlot();
    if (const std::optional<Index> expired =
            type.standard ? FindPort(type.interface.inputs, kTimerEvent) : std::nullopt) {
      const st::FrameVariable* born = frame.Find("BORN");
      app_.timers.push_back({{v, *expired},
                             frame.Find("ARMED")->slot,
                             frame.Find("DUE")->slot,
                             born == nullptr ? kNoIndex : born->slot});
    }
  }

  void AddInlets() {
    const std::vector<Pin>& pins = graph_.vertices[0].outputs;
    for (std::size_t i = 0; i < pins.size(); ++i) {
      const st::FrameVariable& variable = slots_[0].outputs[i];
      if (pins[i].port->event) {
        app_.inlets.push_back({variable.name, std::nullopt, NewSlot(), NewSlot(), NewSlot(),
                               NewSlot(Value::Time(kNever)), NewSlot(Value::Time(kNever))});
      } else {
        app_.inlets.push_back({variable.name, variable.type, variable.slot});
      }
    }
  }

  Graph graph_;
  Library& library_;
  Diagnostics& diagnostics_;
  std::vector<Value>& memory_;
  std::vector<Slots> slots_;
  Application app_;
  bool good_ = true;
};

}  // namespace

std::optional<Application> Compile(const FlatNetwork& network, const std::vector<Port>& inputs,
                                   Library& library, std::vector<Value>& memory) {
  const std::size_t errors = library.diagnostics().count();
  std::optional<Application> application =
      ApplicationCompiler(Unfold(network, inputs, library), library, memory).Run();
  return library.diagnostics().count() == errors ? std::move(application) : std::nullopt;
}

}  // namespace takt::iec61499
