#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/iec61499/type_reader.h"
#include "core/st/compile.h"
#include "core/st/lexer.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

constexpr std::string_view kBlanks = " \t\r\n";

// The part of `source` from `begin` to `end`, without blanks around it.
SourceText Trimmed(const SourceText& source, std::size_t begin, std::size_t end = std::string::npos) {
  const std::string part = source.text.substr(0, end);
  begin = std::min(part.find_first_not_of(kBlanks, begin), part.size());
  const std::string rest = part.substr(begin);
  return {rest.substr(0, rest.find_last_not_of(kBlanks) + 1), source.At(begin)};
}

class ChartReader {
 public:
  ChartReader(TypeFinder& finder, FbType& type)
      : finder_(finder), diagnostics_(finder.diagnostics()), type_(type) {}

  bool Read(const Tag& body) {
    bool good = true;
    for (const Tag& tag : body.children) {
      if (tag.name == "InternalVars" || tag.name == "InternalConstVars") {
        good &= ReadInternals(tag);
      } else if (tag.name == "Algorithm") {
        ReadAlgorithm(tag);
      } else if (tag.name != "ECC" && tag.name != "ECState") {
        RefuseUnlessDescriptive(tag, diagnostics_);
      }
    }
    body.name == "SimpleFB" ? ReadSimple(body) : ReadChart(body);
    return good;
  }

 private:
  bool ReadInternals(const Tag& list) {
    bool good = true;
    const std::size_t first = type_.internals.size();
    for (const Tag& variable : list.children) good &= ReadVariable(variable, finder_, type_.internals);
    for (Port& port : std::span(type_.internals).subspan(first)) {
      port.constant = list.name == "InternalConstVars";
      if (!port.generic.empty())
        diagnostics_.Error(port.where,
                           fmt::format("the internal variable '{}' cannot be {}", port.name, port.generic));
    }
    return good;
  }

  void ReadAlgorithm(const Tag& tag) {
    if (Position(algorithms_, tag["Name"]))
      diagnostics_.Error(tag.where, fmt::format("there are two algorithms named '{}'", tag["Name"]));
    algorithms_.push_back(tag["Name"]);
    std::optional<st::Body> body;
    if (const Tag* text = tag.Child("ST")) {
      body = st::ParseBody((*text)["Text"].empty() ? text->text : text->Source("Text"), diagnostics_);
    } else if (!tag.children.empty()) {
      const Tag& other = tag.children.front();
      diagnostics_.Error(
          other.where,
          fmt::format("algorithm '{}' of '{}' is in {}, and only Structured Text is supported", tag["Name"],
                      type_.name, other["Language"].empty() ? other.name : other["Language"]));
    }
    type_.algorithms.push_back(std::move(body).value_or(st::Body{}));
  }

  static std::optional<Index> Position(const std::vector<std::string>& names, std::string_view name) {
    const auto found =
        std::ranges::find_if(names, [&](const std::string& n) { return st::SameName(n, name); });
    if (found == names.end()) return std::nullopt;
    return static_cast<Index>(found - names.begin());
  }

  Index Require(const std::vector<std::string>& names, const SourceText& name, std::string_view what) {
    const std::optional<Index> position = Position(names, name.text);
    if (!position)
      diagnostics_.Error(name.start, fmt::format("'{}' has no {} '{}'{}", type_.name, what, name.text,
                                                 Suggest(name.text, names)));
    return position.value_or(0);
  }

  // Data ports have an empty name here, so that positions are those of the ports.
  static std::vector<std::string> EventNames(const std::vector<Port>& ports) {
    std::vector<std::string> names;
    for (const Port& port : ports) names.push_back(port.event ? port.name : "");
    return names;
  }

  Index RequireEvent(const std::vector<Port>& ports, const SourceText& name, std::string_view what) {
    std::vector<std::string> names = EventNames(ports);
    if (const std::optional<Index> position = name.text.empty() ? std::nullopt : Position(names, name.text))
      return *position;
    std::erase(names, "");
    return Require(names, name, what);
  }

  std::vector<Chart::Action> ReadActions(const Tag& state) {
    std::vector<Chart::Action> actions;
    for (const Tag& tag : state.children) {
      if (tag.name != "ECAction") continue;
      Chart::Action& action = actions.emplace_back();
      if (!tag["Algorithm"].empty())
        action.algorithm = Require(algorithms_, tag.Source("Algorithm"), "algorithm");
      if (!tag["Output"].empty())
        action.output = RequireEvent(type_.interface.outputs, tag.Source("Output"), "event output");
    }
    return actions;
  }

  // `1`, `EI`, `EI[guard]`, `[guard]`, `EI&guard`, `EI AND guard` or a guard alone.
  Chart::Transition ReadCondition(const SourceText& written) {
    const SourceText condition = Trimmed(written, 0);
    const std::string& text = condition.text;
    const std::size_t end = std::min(text.find_first_of("[&( \t\r\n"), text.size());
    const std::optional<Index> port = FindPort(type_.interface.inputs, text.substr(0, end));
    Chart::Transition transition;
    SourceText guard = condition;
    if (port && type_.interface.inputs[*port].event) {
      transition.event = *port;
      guard = Trimmed(condition, end);
      if (guard.text.starts_with('&')) guard = Trimmed(guard, 1);
      if (Lowercase(guard.text).starts_with("and ") || Lowercase(guard.text).starts_with("and("))
        guard = Trimmed(guard, 3);
    } else if (end > 0 && text != "1" && (end == text.size() || text[end] == '[') &&
               !IsVariable(text.substr(0, end))) {
      RequireEvent(type_.interface.inputs, Trimmed(condition, 0, end), "event input or variable");
    }
    if (guard.text.starts_with('[') && guard.text.ends_with(']'))
      guard = Trimmed(guard, 1, guard.text.size() - 1);
    if (!guard.text.empty() && guard.text != "1") transition.guard = guard;
    if (text.empty())
      diagnostics_.Error(written.start,
                         "this transition has no condition: write 1 for one that is always taken");
    return transition;
  }

  // Whether a condition that is this one word, perhaps with an index, could be a guard.
  bool IsVariable(const std::string& word) const {
    const std::string name = word.substr(0, word.find('.'));
    const auto has = [&](const std::vector<Port>& ports) {
      return FindPort(ports, word) || FindPort(ports, name);
    };
    return st::IsReserved(word) || word == "0" || word.find_first_of("<>=#") != std::string::npos ||
           has(type_.interface.inputs) || has(type_.interface.outputs) || has(type_.internals);
  }

  void ReadChart(const Tag& body) {
    std::vector<std::string> states;
    for (const Tag& tag : body.Under("ECC")) {
      if (tag.name != "ECState") continue;
      if (Position(states, tag["Name"]))
        diagnostics_.Error(tag.where, fmt::format("there are two states named '{}'", tag["Name"]));
      states.push_back(tag["Name"]);
      type_.chart.states.push_back({ReadActions(tag), {}});
    }
    if (states.empty()) {
      diagnostics_.Error(body.where,
                         fmt::format("the basic block '{}' has no execution control chart", type_.name));
      return;
    }
    for (const Tag& tag : body.Under("ECC")) {
      if (tag.name != "ECTransition") continue;
      Chart::Transition transition = ReadCondition(tag.Source("Condition"));
      transition.to = Require(states, tag.Source("Destination"), "state");
      type_.chart.states[Require(states, tag.Source("Source"), "state")].transitions.push_back(
          std::move(transition));
    }
  }

  // Each event input runs the algorithm of its name, and then fires the event output in its position. Newer
  // files spell that out as a state for each input.
  void ReadSimple(const Tag& body) {
    std::vector<Index> outputs;
    for (Index i = 0; i < type_.interface.outputs.size(); ++i) {
      if (type_.interface.outputs[i].event) outputs.push_back(i);
    }
    type_.chart.states.emplace_back();
    for (Index i = 0; i < type_.interface.inputs.size(); ++i) {
      const Port& port = type_.interface.inputs[i];
      if (!port.event) continue;
      const auto state = std::ranges::find_if(body.children, [&](const Tag& t) {
        return t.name == "ECState" && st::SameName(t["Name"], port.name);
      });
      if (state != body.children.end()) {
        type_.chart.AddReaction(i, std::nullopt, ReadActions(*state));
        continue;
      }
      const std::size_t position = type_.chart.states.size() - 1;
      const Index algorithm =
          algorithms_.size() == 1 ? 0 : Require(algorithms_, {port.name, port.where}, "algorithm");
      type_.chart.AddReaction(
          i, std::nullopt,
          {{algorithm, outputs.empty() ? kNoIndex : outputs[std::min(position, outputs.size() - 1)]}});
    }
  }

  TypeFinder& finder_;
  Diagnostics& diagnostics_;
  FbType& type_;
  std::vector<std::string> algorithms_;
};

}  // namespace

bool ReadBasicBody(const Tag& body, TypeFinder& finder, FbType& type) {
  return ChartReader(finder, type).Read(body);
}

}  // namespace takt::iec61499
