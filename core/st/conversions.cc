#include <fmt/core.h>

#include <array>
#include <utility>

#include "core/st/functions.h"
#include "core/st/routines.h"

namespace takt::st {
namespace {

constexpr std::array<std::pair<std::string_view, Index>, 4> kCountedTimes{
    {{"TIME_IN_S", 1'000'000'000}, {"TIME_IN_MS", kMillisecond}, {"TIME_IN_US", 1'000}, {"TIME_IN_NS", 1}}};

std::optional<Conversion> ConversionBetween(std::string_view from, std::string_view to) {
  Conversion conversion;
  if (from.ends_with("_BCD")) {
    from.remove_suffix(4);
    conversion.way = Conversion::Way::kFromBcd;
  } else if (to.starts_with("BCD_")) {
    to.remove_prefix(4);
    conversion.way = Conversion::Way::kToBcd;
  }
  for (const auto& [name, unit] : kCountedTimes) {
    if (from != name) continue;
    from = "TIME";
    conversion.unit = unit;
  }
  const std::optional<Kind> target = ParseKind(to);
  conversion.from = ParseKind(from);
  if (!target || (!from.empty() && !(conversion.from && Converts(*conversion.from, *target))))
    return std::nullopt;
  conversion.to = *target;
  return conversion;
}

}  // namespace

std::optional<Conversion> ParseConversion(std::string_view name) {
  const std::string padded = fmt::format("_{}", name);
  for (const std::string_view link : {"_TO_", "_AS_", "_TRUNC_"}) {
    const std::size_t at = padded.find(link);
    if (at == std::string::npos) continue;
    std::optional<Conversion> conversion =
        ConversionBetween(name.substr(0, at == 0 ? 0 : at - 1), name.substr(at + link.size() - 1));
    if (!conversion || (link == "_AS_" && !IsText(conversion->to))) return std::nullopt;
    if (link == "_TRUNC_") conversion->way = Conversion::Way::kTruncate;
    if (conversion->way != Conversion::Way::kPlain && !HasBits(conversion->to)) return std::nullopt;
    return conversion;
  }
  return std::nullopt;
}

Operand CompileConversion(Emitter& emitter, Site& site) {
  const Conversion conversion = ParseConversion(site.name).value_or(Conversion{});
  Operand value = site.arguments.front();
  if (conversion.from)
    value = Widen(emitter, value, *conversion.from, fmt::format("the argument of {}", site.spelled));
  if (!Converts(value.kind(), conversion.to)) {
    throw Refusal{site.where,
                  fmt::format("{} cannot be converted to {}", Describe(value), KindName(conversion.to))};
  }
  if (conversion.way == Conversion::Way::kTruncate) {
    Require(site, value, IsFloating, "a real number");
    value = emitter.Call(routine::Mathematical, routine::FindMathematical("TRUNC").value_or(0), value.type,
                         site.where, value);
  } else if (conversion.way != Conversion::Way::kPlain) {
    Require(site, value, HasBits, "an integer or a bit string");
    return emitter.Call(conversion.way == Conversion::Way::kToBcd ? routine::ToBcd : routine::FromBcd, 0,
                        conversion.to, site.where, value);
  }
  return Convert(emitter, value, conversion.to, site.where, conversion.unit);
}

}  // namespace takt::st
