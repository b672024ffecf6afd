#include "core/iec61499/standalone_run.h"

#include <fmt/core.h>

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "core/iec61499/application.h"
#include "core/iec61499/library.h"
#include "core/iec61499/type_reader.h"
#include "core/st/format.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

class StandaloneRunner final : Application::Observer {
 public:
  StandaloneRunner(FlatNetwork network, Library& library,
                   const std::function<void(const std::string&)>& print)
      : network_(std::move(network)), library_(library), print_(print), origin_(library.Arguments()) {}

  Fault Run(const StandaloneRun& run) {
    for (const std::string& parameter : run.parameters) {
      const auto [input, value] = Setting(parameter);
      network_.instances[input.instance].parameters.push_back({PortOf(input).name, value});
    }
    std::vector<Step> steps;
    for (const std::string& step : run.steps) steps.push_back(ReadStep(step));
    application_ = Compile(network_, inputs_, library_, memory_);
    if (!application_ || !library_.diagnostics().ok()) return {};
    const Application& application = *application_;
    Fault fault = steps.empty() ? Fault{} : Wait(application, {});
    for (auto step = steps.begin(); step != steps.end() && !fault; ++step) fault = Take(application, *step);
    for (const Application::Outlet& outlet : application.outlets) {
      if (run.final_values && outlet.type && !fault)
        print_(NameOf(outlet) + "=" + st::FormatLiteral(*outlet.type, &memory_[outlet.value]));
    }
    return fault;
  }

 private:
  struct Step {
    Index inlet = kNoIndex;
    std::vector<Value> value;  // for a data input
    Duration wait{};
  };

  const Port& PortOf(Terminal input) const {
    return network_.instances[input.instance].type->interface.inputs[input.port];
  }

  Terminal FindInput(const std::string& name, bool event) const {
    std::vector<std::string> known;
    for (Index i = 0; i < network_.instances.size(); ++i) {
      const Instance& instance = network_.instances[i];
      for (Terminal input{i, 0}; input.port < instance.type->interface.inputs.size(); ++input.port) {
        const Port& port = PortOf(input);
        if (port.event != event || port.hidden) continue;
        const std::string whole = instance.name + "." + port.name;
        known.push_back(network_.instances.size() == 1 ? port.name : whole);
        if (st::SameName(name, known.back()) || st::SameName(name, whole)) return input;
      }
    }
    throw std::runtime_error(
        fmt::format("there is no {} input '{}'{}", event ? "event" : "data", name, Suggest(name, known)));
  }

  std::pair<Terminal, SourceText> Setting(const std::string& text) const {
    const std::size_t equals = text.find('=');
    if (equals == std::string::npos) throw std::runtime_error(fmt::format("'{}' is not NAME=VALUE", text));
    return {FindInput(text.substr(0, equals), false), {text.substr(equals + 1), origin_}};
  }

  // Gives the network an input that leads to this one.
  Index InletFor(Terminal input) {
    const auto wired = std::ranges::find_if(
        network_.wires, [&](const Wire& w) { return w.from.instance == kNoIndex && w.to == input; });
    if (wired != network_.wires.end()) return wired->from.port;
    Port port = PortOf(input);
    port.with.clear();
    for (const Parameter& parameter : network_.instances[input.instance].parameters) {
      if (!port.event && st::SameName(parameter.name, port.name))
        port.initial = ValueFor(port, parameter.value);
    }
    network_.wires.push_back({{kNoIndex, static_cast<Index>(inputs_.size())}, input, origin_});
    inputs_.push_back(std::move(port));
    return network_.wires.back().from.port;
  }

  std::vector<Value> ValueFor(const Port& port, const SourceText& value) {
    return ReadConstant(value, port.type, port.name, library_).value_or(port.initial);
  }

  Step ReadStep(const std::string& text) {
    if (text.find('=') != std::string::npos) {
      const auto [input, value] = Setting(text);
      if (!PortOf(input).generic.empty()) {
        throw std::runtime_error(fmt::format("'{}' is {}, so it can only be set at the start, by --with",
                                             PortOf(input).name, PortOf(input).generic));
      }
      return {InletFor(input), ValueFor(PortOf(input), value)};
    }
    const std::optional<Duration> wait = ParseDuration(text).value;
    if (wait && *wait >= Duration::zero()) return {.wait = *wait};
    return {InletFor(FindInput(text, true))};
  }

  Fault Take(const Application& application, const Step& step) {
    if (step.inlet == kNoIndex) return Wait(application, step.wait);
    const Application::Inlet& inlet = application.inlets[step.inlet];
    if (inlet.type) {
      std::ranges::copy(step.value, memory_.begin() + inlet.value);
      return {};
    }
    ++memory_[inlet.count].bits;
    return application.Run(memory_, now_, {}, this);
  }

  // Goes from timer to timer, as an actor with a trigger would.
  Fault Wait(const Application& application, Duration wait) {
    const Instant end = now_ + wait;
    Fault fault;
    do {
      now_ = application.alarm == kNoIndex ? end : std::min(end, memory_[application.alarm].instant());
      fault = application.Run(memory_, now_, {}, this);
    } while (now_ < end && !fault);
    return fault;
  }

  std::string NameOf(const Application::Outlet& outlet) const {
    return network_.instances.size() == 1 ? outlet.name : outlet.block + "." + outlet.name;
  }

  void Fired(const Application::Outlet& outlet) override {
    if (std::exchange(printed_, now_) != now_) print_("# " + FormatDuration(now_.time_since_epoch()));
    std::string line = NameOf(outlet);
    for (const Index number : outlet.with) {
      const Application::Outlet& data = application_.value().outlets[number];
      if (outlet.name.find('.') != std::string::npos && data.name.find('.') == std::string::npos) continue;
      line += fmt::format(" {}={}", data.name, st::FormatLiteral(data.type.value(), &memory_[data.value]));
    }
    print_(line);
  }

  FlatNetwork network_;
  Library& library_;
  const std::function<void(const std::string&)>& print_;
  Location origin_;
  std::vector<Port> inputs_;
  std::vector<Value> memory_;
  std::optional<Application> application_;
  Instant now_;
  Instant printed_;
};

}  // namespace

Fault RunStandalone(FlatNetwork network, const StandaloneRun& run, Library& library,
                    const std::function<void(const std::string&)>& print) {
  if (!library.diagnostics().ok() || !network.complete) {
    std::vector<Value> unused;
    Compile(network, {}, library, unused);  // for the rest of the errors
    return {};
  }
  return StandaloneRunner(std::move(network), library, print).Run(run);
}

}  // namespace takt::iec61499
