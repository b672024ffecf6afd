#include "core/iec61499/model.h"

#include <algorithm>
#include <array>
#include <utility>

namespace takt::iec61499 {
namespace {

using st::Kind;

constexpr std::array<std::pair<std::string_view, bool (*)(Kind)>, 14> kGenericTypes{{
    {"ANY", [](Kind) { return true; }},
    {"ANY_DERIVED", [](Kind k) { return !st::IsElementary(k); }},
    {"ANY_STRUCT", [](Kind k) { return k == Kind::kStruct; }},
    {"ANY_ELEMENTARY", st::IsElementary},
    {"ANY_MAGNITUDE", [](Kind k) { return st::IsNumber(k) || k == Kind::kTime; }},
    {"ANY_NUM", st::IsNumber},
    {"ANY_REAL", st::IsFloating},
    {"ANY_INT", st::IsWhole},
    {"ANY_SIGNED", st::IsSigned},
    {"ANY_UNSIGNED", [](Kind k) { return st::IsWhole(k) && !st::IsSigned(k); }},
    {"ANY_BIT", [](Kind k) { return st::HasBits(k) && !st::IsWhole(k); }},
    {"ANY_STRING", st::IsText},
    {"ANY_DURATION", [](Kind k) { return k == Kind::kTime; }},
    {"ANY_DATE", st::IsDate},
}};

}  // namespace

void Chart::AddReaction(Index event, std::optional<SourceText> guard, std::vector<Action> actions) {
  if (states.empty()) states.emplace_back();
  states[0].transitions.push_back({event, std::move(guard), static_cast<Index>(states.size())});
  states.push_back({std::move(actions), {Transition{}}});
}

std::optional<Index> FindPort(const std::vector<Port>& ports, std::string_view name) {
  const auto found =
      std::ranges::find_if(ports, [&](const Port& port) { return st::SameName(port.name, name); });
  if (found == ports.end()) return std::nullopt;
  return static_cast<Index>(found - ports.begin());
}

std::vector<std::string> PortNames(const std::vector<Port>& ports) {
  std::vector<std::string> names;
  for (const Port& port : ports) {
    if (!port.hidden) names.push_back(port.name);
  }
  return names;
}

void AssociateLooseData(std::vector<Port>& ports) {
  const auto own = [](const Port& port) { return port.name.find('.') == std::string::npos; };
  std::vector<bool> associated(ports.size());
  for (const Port& port : ports) {
    for (const Index variable : port.with) associated[variable] = true;
  }
  for (Index i = 0; i < ports.size(); ++i) {
    if (ports[i].event || associated[i] || !own(ports[i])) continue;
    for (Port& port : ports) {
      if (port.event && !port.hidden) port.with.push_back(i);
    }
  }
}

std::optional<bool> InGenericType(std::string_view generic, Kind kind) {
  for (const auto& [name, contains] : kGenericTypes) {
    if (st::SameName(name, generic)) return contains(kind);
  }
  return std::nullopt;
}

std::optional<Type> CarrierOf(const st::DataType& type) {
  if (!st::IsScalar(type.kind)) return std::nullopt;
  if (const std::optional<Type> same = st::SignalType(type.kind)) return same;
  if (st::IsDate(type.kind)) return Type::kTime;
  if (st::Width(type.kind) == 8) return Type::kInt;
  return st::Width(type.kind) == 16 ? Type::kDint : Type::kLint;
}

}  // namespace takt::iec61499
