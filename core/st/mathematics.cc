#include <sleef.h>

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

// The C library picks its code by processor, and the last bit can differ. SLEEF's `cinz` functions are within
// one unit in the last place and give the same bits everywhere; the others here are exact in IEEE 754.
constexpr std::array<RealFunction, 19> kRealFunctions{{
    {"SQRT", [](double a, double) { return std::sqrt(a); }},
    {"LN", [](double a, double) { return Sleef_cinz_logd1_u10purec(a); }},
    {"LOG", [](double a, double) { return Sleef_cinz_log10d1_u10purec(a); }},
    {"EXP", [](double a, double) { return Sleef_cinz_expd1_u10purec(a); }},
    {"SIN", [](double a, double) { return Sleef_cinz_sind1_u10purec(a); }},
    {"COS", [](double a, double) { return Sleef_cinz_cosd1_u10purec(a); }},
    {"TAN", [](double a, double) { return Sleef_cinz_tand1_u10purec(a); }},
    {"ASIN", [](double a, double) { return Sleef_cinz_asind1_u10purec(a); }},
    {"ACOS", [](double a, double) { return Sleef_cinz_acosd1_u10purec(a); }},
    {"ATAN", [](double a, double) { return Sleef_cinz_atand1_u10purec(a); }},
    {"TANH", [](double a, double) { return Sleef_cinz_tanhd1_u10purec(a); }},
    {"SINH", [](double a, double) { return Sleef_cinz_sinhd1_u10purec(a); }},
    {"COSH", [](double a, double) { return Sleef_cinz_coshd1_u10purec(a); }},
    {"ATAN2", [](double a, double b) { return Sleef_cinz_atan2d1_u10purec(a, b); }},
    {"EXPT", [](double a, double b) { return b == 2 ? a * a : Sleef_cinz_powd1_u10purec(a, b); }},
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
