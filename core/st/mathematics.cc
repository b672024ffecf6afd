#include <algorithm>
#include <array>
#include <cmath>

#include "core/st/routines.h"

namespace takt::st::routine {
namespace {

struct RealFunction {
  std::string_view name;
  double (*apply)(double, double);
};

constexpr std::array<RealFunction, 19> kRealFunctions{{
    {"SQRT", [](double a, double) { return std::sqrt(a); }},
    {"LN", [](double a, double) { return std::log(a); }},
    {"LOG", [](double a, double) { return std::log10(a); }},
    {"EXP", [](double a, double) { return std::exp(a); }},
    {"SIN", [](double a, double) { return std::sin(a); }},
    {"COS", [](double a, double) { return std::cos(a); }},
    {"TAN", [](double a, double) { return std::tan(a); }},
    {"ASIN", [](double a, double) { return std::asin(a); }},
    {"ACOS", [](double a, double) { return std::acos(a); }},
    {"ATAN", [](double a, double) { return std::atan(a); }},
    {"TANH", [](double a, double) { return std::tanh(a); }},
    {"SINH", [](double a, double) { return std::sinh(a); }},
    {"COSH", [](double a, double) { return std::cosh(a); }},
    {"ATAN2", [](double a, double b) { return std::atan2(a, b); }},
    {"EXPT", [](double a, double b) { return b == 2 ? a * a : std::pow(a, b); }},
    {"TRUNC", [](double a, double) { return std::trunc(a); }},
    {"FLOOR", [](double a, double) { return std::floor(a); }},
    {"CEIL", [](double a, double) { return std::ceil(a) + 0.0; }},
    {"SIGN", [](double a, double) { return a == 0 ? 0.0 : std::copysign(1.0, a); }},
}};

}  // namespace

FaultKind Mathematical(const Arguments& x) noexcept {
  if (!std::isfinite(x.a->real()) || !std::isfinite(x.b->real())) return FaultKind::kNotFinite;
  return StoreReal(x.kind, kRealFunctions[x.n].apply(x.a->real(), x.b->real()), *x.result);
}

std::optional<Index> FindMathematical(std::string_view name) {
  const auto* found = std::ranges::find(kRealFunctions, name, &RealFunction::name);
  if (found == kRealFunctions.end()) return std::nullopt;
  return static_cast<Index>(found - kRealFunctions.begin());
}

}  // namespace takt::st::routine
