#include "core/st/typing.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/st/routines.h"
#include "core/st/text_routines.h"

namespace takt::st {
namespace {

// Whether a plain number can become a `kind`. One that is not constant is tested when it is computed.
bool Adapts(const Emitter& emitter, const Operand& value, Kind kind) {
  if (IsFloating(value.kind()) || IsFloating(kind)) return IsFloating(kind);
  if (!HasBits(kind)) return false;
  if (!value.constant()) return kind != Kind::kBool;
  const std::int64_t bits = emitter.ValueOf(value).bits;
  return Fits(value.kind(), bits, kind) || (value.complemented && Fits(value.kind(), ~bits, kind));
}

bool Takes(const Emitter& emitter, Kind kind, const Operand& value) {
  // Old files write either kind of quotes for either kind of string.
  if (value.constant() && IsText(value.kind())) return IsText(kind);
  return value.untyped ? Adapts(emitter, value, kind) : Widens(value.kind(), kind);
}

std::string Remedy(const Operand& value, Kind to) {
  const Kind from = value.kind();
  if (value.untyped && to == Kind::kTime) return ": give it a unit, as in T#10ms";
  if (IsNumber(from) && to == Kind::kTime) return ": multiply it by a unit, as in x * T#1s";
  if (from == Kind::kTime && IsNumber(to)) return ": divide it by a unit, as in t / T#1s";
  if (IsNumber(from) && to == Kind::kBool) return ": compare it, as in x <> 0";
  if (!Converts(from, to)) return {};
  return fmt::format(": convert it with {}_TO_{}(...)", Uppercase(KindName(from)), Uppercase(KindName(to)));
}

Operand Adapt(Emitter& emitter, const Operand& value, Kind kind) {
  if (value.truncated && IsFloating(kind)) {
    throw Refusal{value.where,
                  "this divides whole numbers and drops the remainder: give one of them a decimal "
                  "point, as in 1.0 / 2"};
  }
  if (value.kind() == kind) return {kind, value.at, value.where};
  if (value.complemented && HasBits(kind)) {
    return emitter.Constant(kind, {Wrap(kind, static_cast<std::uint64_t>(emitter.ValueOf(value).bits))},
                            value.where);
  }
  return emitter.Call(IsFloating(kind) ? routine::Convert : routine::Narrow, 1, kind, value.where, value);
}

[[noreturn]] void RefuseMixture(const Site& site) {
  const Operand& first = site.arguments.front();
  const auto other =
      std::ranges::find_if(site.arguments, [&](const Operand& o) { return Describe(o) != Describe(first); });
  const Operand& second = other == site.arguments.end() ? site.arguments.back() : *other;
  // Suggest converting towards the type that says more.
  const bool towards_first =
      (second.untyped && (!IsFloating(second.kind()) || first.kind() > Kind::kLreal)) ||
      (!first.untyped && first.kind() > second.kind());
  const std::string remedy = towards_first ? Remedy(second, first.kind()) : Remedy(first, second.kind());
  throw Refusal{site.where, fmt::format("'{}' cannot mix {} and {}{}", site.spelled, Describe(first),
                                        Describe(second), remedy)};
}

}  // namespace

std::string Describe(const Operand& operand) {
  if (!operand.untyped) return operand.type.Name();
  if (!operand.constant()) return operand.type.Name();
  return fmt::format("a number ({})", operand.type.Name());
}

Operand Widen(Emitter& emitter, const Operand& value, const DataType& type, std::string_view subject) {
  if (IsElementary(type.kind) ? !Takes(emitter, type.kind, value) : !type.SameAs(value.type)) {
    if (value.untyped && value.constant() && IsWhole(value.kind()) && HasBits(type.kind)) {
      const std::int64_t bits = emitter.ValueOf(value).bits;
      throw Refusal{value.where,
                    fmt::format("{} is {}, which cannot hold {}", subject, type.Name(),
                                IsSigned(value.kind()) ? std::to_string(bits)
                                                       : std::to_string(static_cast<std::uint64_t>(bits)))};
    }
    throw Refusal{value.where, fmt::format("type mismatch: {} is {}, but this is {}{}", subject, type.Name(),
                                           Describe(value), Remedy(value, type.kind))};
  }
  if (value.untyped) return Adapt(emitter, value, type.kind);
  if (IsText(type.kind)) return {DataType::Text(type.kind, value.type.capacity), value.at, value.where};
  if (IsFloating(type.kind) && !IsFloating(value.kind()))
    return Convert(emitter, value, type.kind, value.where);
  return {type, value.at, value.where};
}

Operand CommonType(Emitter& emitter, const Site& site) {
  const std::vector<Operand>& all = site.arguments;
  const auto every = [&](auto test) { return std::ranges::all_of(all, test); };
  if (!IsElementary(all.front().kind())) {
    if (!every([&](const Operand& o) { return o.type.SameAs(all.front().type); })) RefuseMixture(site);
    return {all.front().type};
  }
  const bool plain = every([](const Operand& o) { return o.untyped; });
  const bool whole = every([](const Operand& o) { return !IsFloating(o.kind()); });
  // `count * 0.5` has no real type of its own: it is computed as lreal, and may become a real.
  const bool plain_real = !whole && every([](const Operand& o) { return o.untyped || IsWhole(o.kind()); });
  Kind kind = plain ? Kind::kLint : Kind::kBool;
  if (plain_real) kind = Kind::kLreal;
  for (; IsElementary(kind); kind = static_cast<Kind>(static_cast<int>(kind) + 1)) {
    if ((whole && IsFloating(kind)) || !every([&](const Operand& o) { return Takes(emitter, kind, o); }))
      continue;
    Index capacity = 0;
    for (const Operand& operand : all) capacity = std::max(capacity, operand.type.capacity);
    return {.type = DataType::Text(kind, capacity), .untyped = plain || plain_real};
  }
  RefuseMixture(site);
}

void Unify(Emitter& emitter, Site& site) {
  const Operand common = CommonType(emitter, site);
  for (Operand& argument : site.arguments) {
    argument = Widen(emitter, argument, common.type, site.spelled);
    argument.untyped = common.untyped;
  }
}

bool Converts(Kind from, Kind to) {
  if (!IsElementary(from) || !IsElementary(to)) return false;
  if (from == to || IsText(to)) return true;
  if (IsDate(to)) return from == Kind::kDateAndTime || (from == Kind::kDate && to == Kind::kDateAndTime);
  return !IsDate(from) || (from == Kind::kTimeOfDay && to == Kind::kTime);
}

Operand Convert(Emitter& emitter, const Operand& value, Kind to, Location where, Index unit) {
  if (IsText(value.kind())) {
    if (IsText(to)) return {DataType::Text(to, value.type.capacity), value.at, where};
    return emitter.Call(routine::FromText, 0, to, where, value);
  }
  constexpr Index kLongestScalar = 40;
  if (IsText(to))
    return emitter.Call(routine::ToText, kLongestScalar, DataType::Text(to, kLongestScalar), where, value);
  return emitter.Call(routine::Convert, unit, to, where, value);
}

}  // namespace takt::st
