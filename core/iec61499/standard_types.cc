#include "core/iec61499/standard_types.h"

#include <algorithm>
#include <array>
#include <sstream>

#include "core/st/compile.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

std::vector<std::string> Words(const std::string& text, char separator = ' ') {
  std::vector<std::string> words;
  std::istringstream stream(text);
  for (std::string word; std::getline(stream, word, separator);) {
    if (!word.empty()) words.push_back(word);
  }
  return words;
}

Port SpecifiedVariable(const std::string& name, const std::string& text) {
  const std::vector<std::string> parts = Words(text, '=');
  if (InGenericType(parts[0], st::Kind::kBool).has_value()) return {.name = name, .generic = parts[0]};
  Diagnostics diagnostics;
  const std::size_t bracket = parts[0].find('[');
  const std::string written = bracket == std::string::npos
                                  ? parts[0]
                                  : "ARRAY" + parts[0].substr(bracket) + " OF " + parts[0].substr(0, bracket);
  const st::DataType type = st::CompileType({written}, {}, diagnostics).value();
  return {.name = name,
          .type = type,
          .initial = parts.size() == 1
                         ? type.Initial()
                         : st::CompileConstant({parts[1]}, type, name, {}, diagnostics).value()};
}

std::vector<Port> SpecifiedPorts(const std::string& text) {
  std::vector<Port> ports;
  for (const std::string& word : Words(text)) {
    const std::size_t mark = std::min(word.find_first_of(":("), word.size());
    const std::string name = word.substr(0, mark);
    if (word[mark] == ':') {
      ports.push_back(SpecifiedVariable(name, word.substr(mark + 1)));
      continue;
    }
    Port event{.name = name, .event = true, .hidden = name == kTimerEvent};
    for (const std::string& variable :
         Words(word[mark] == '(' ? word.substr(mark + 1, word.size() - mark - 2) : "", ',')) {
      event.with.push_back(FindPort(ports, variable).value());
    }
    ports.push_back(std::move(event));
  }
  AssociateLooseData(ports);
  return ports;
}

}  // namespace

std::shared_ptr<const FbType> StandardType(std::string_view name) {
  const std::string upper = st::Uppercase(name);
  const std::optional<Specification> specification =
      upper.starts_with("E_") ? SpecifyEventBlock(upper) : SpecifyFunctionBlock(upper);
  if (!specification) return nullptr;
  FbType type{.name = upper,
              .interface = {SpecifiedPorts(specification->inputs), SpecifiedPorts(specification->outputs)},
              .standard = true,
              .internals = SpecifiedPorts(specification->internals)};
  for (const Specification::Rule& rule : specification->rules) {
    std::vector<Chart::Action> actions;
    if (!rule.code.empty()) {
      actions.push_back({.algorithm = static_cast<Index>(type.algorithms.size())});
      type.algorithms.push_back(st::ParseBody({rule.code}));
    }
    for (const std::string& output : Words(rule.outputs))
      actions.push_back({.output = FindPort(type.interface.outputs, output).value()});
    type.chart.AddReaction(FindPort(type.interface.inputs, rule.event).value(),
                           rule.guard.empty() ? std::nullopt : std::optional(SourceText{rule.guard}),
                           std::move(actions));
  }
  return std::make_shared<const FbType>(std::move(type));
}

std::string AdviceOnService(std::string_view name) {
  const std::string upper = st::Uppercase(name);
  for (const std::string_view prefix : {"PUBL", "SUBSCRIBE", "SUBL", "CLIENT", "SERVER"}) {
    if (upper.starts_with(prefix))
      return "; connect blocks on different devices directly, and the connection becomes a signal";
  }
  if (upper.size() == 2 && (upper[0] == 'I' || upper[0] == 'Q') &&
      std::string_view("XBWDL").find(upper[1]) != std::string_view::npos) {
    return "; take it out, and wire a device's channel to the block in the system file";
  }
  return {};
}

std::optional<int> WaysOf(std::string_view name, std::string_view prefix) {
  for (int ways = 2; ways <= 16; ++ways) {
    if (name.starts_with(prefix) && name.substr(prefix.size()) == "_" + std::to_string(ways)) return ways;
  }
  return std::nullopt;
}

std::string Numbered(std::string_view pattern, int first, int count, std::string_view separator) {
  std::vector<std::string> entries;
  for (int number = first; number < first + count; ++number) {
    std::string& entry = entries.emplace_back();
    for (const char c : pattern) entry += c == '#' ? std::to_string(number) : std::string{c};
  }
  return Join(entries, separator);
}

}  // namespace takt::iec61499
