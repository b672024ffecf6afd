#include "core/st/functions.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "core/st/routines.h"
#include "core/st/text_routines.h"

namespace takt::st {
namespace {

bool IsMagnitude(Kind kind) { return IsNumber(kind) || kind == Kind::kTime; }
bool IsTemporal(Kind kind) { return kind == Kind::kTime || IsDate(kind); }

// The result of an operation on plain numbers is a plain number.
Operand Like(Operand result, const Operand& argument) {
  result.untyped = argument.untyped;
  return result;
}

// Applies a function of two arguments from the left to any number of them.
template <Operand (*kBinary)(Emitter&, Site&)>
Operand Chain(Emitter& emitter, Site& site) {
  Operand result = site.arguments.front();
  for (const Operand& next : std::span(site.arguments).subspan(1)) {
    Site pair{site.name, site.spelled, site.where, {result, next}};
    const bool truncated = result.truncated || next.truncated;
    result = kBinary(emitter, pair);
    result.truncated = result.untyped && (result.truncated || truncated);
  }
  return result;
}

Operand NumberArithmetic(Emitter& emitter, Site& site, Instruction whole, Instruction real) {
  Unify(emitter, site);
  const Operand& a = site.arguments[0];
  Require(site, a, IsNumber, "numbers");
  return Like(emitter.Compute(IsFloating(a.kind()) ? real : whole, a.type, site.where, a, site.arguments[1]),
              a);
}

Operand Sum(Emitter& emitter, Site& site) {
  const bool add = site.name.starts_with("ADD");
  const Operand& a = site.arguments[0];
  const Operand& b = site.arguments[1];
  const Routine on_times = add ? routine::AddTime : routine::SubtractTime;
  if (IsTemporal(a.kind()) && a.kind() != Kind::kDate && b.kind() == Kind::kTime) {
    return emitter.Call(on_times, 0, a.type, site.where, a, b);
  }
  if (!add && IsDate(a.kind()) && a.kind() == b.kind())
    return emitter.Call(on_times, 0, Kind::kTime, site.where, a, b);
  return NumberArithmetic(emitter, site, {add ? Op::kAdd : Op::kSubtract},
                          {add ? Op::kAddReal : Op::kSubtractReal});
}

Operand Product(Emitter& emitter, Site& site) {
  if (site.arguments[0].kind() == Kind::kTime) std::swap(site.arguments[0], site.arguments[1]);
  if (site.arguments[1].kind() != Kind::kTime)
    return NumberArithmetic(emitter, site, {Op::kMultiply}, {Op::kMultiplyReal});
  Operand factor = site.arguments[0];
  Require(site, factor, IsNumber, "a number beside a time");
  if (factor.truncated) factor = Widen(emitter, factor, Kind::kLreal, site.spelled);
  return emitter.Call(routine::MultiplyTime, 0, Kind::kTime, site.where, factor, site.arguments[1]);
}

Operand Quotient(Emitter& emitter, Site& site) {
  const Operand a = site.arguments[0];
  const Operand b = site.arguments[1];
  if (a.kind() == Kind::kTime && b.kind() == Kind::kTime) {
    for (Operand& time : site.arguments) time = Convert(emitter, time, Kind::kLreal, site.where, 1);
  } else if (a.kind() == Kind::kTime) {
    Require(site, b, IsNumber, "a number or a time to divide a time by");
    return emitter.Call(routine::DivideTime, 0, Kind::kTime, site.where, b, a);
  } else if (b.kind() == Kind::kTime) {
    throw Refusal{
        site.where,
        fmt::format("{} cannot be divided by time: take the seconds, as in x / (t / T#1s)", Describe(a))};
  }
  Operand result = NumberArithmetic(emitter, site, {.routine = routine::Divide}, {Op::kDivideReal});
  if (result.untyped && result.constant() && IsWhole(result.kind())) {
    result.truncated =
        emitter.ValueOf(emitter.Call(routine::Modulo, 0, result.type, site.where, a, b)).boolean();
  }
  return result;
}

Operand Remainder(Emitter& emitter, Site& site) {
  Unify(emitter, site);
  const Operand& a = site.arguments[0];
  Require(site, a, IsMagnitude, "numbers or times");
  return Like(emitter.Call(routine::Modulo, 0, a.type, site.where, a, site.arguments[1]), a);
}

Operand Signed(Emitter& emitter, Site& site) {
  Operand a = site.arguments[0];
  Require(site, a, IsMagnitude, "a number or a time");
  if (site.name == "+") return a;
  if (site.name == "-" && a.untyped && a.constant() && a.kind() == Kind::kUlint) {
    if (emitter.ValueOf(a).time() != Duration::min())
      throw Refusal{site.where, "this number does not fit in 64 bits"};
    a.type = Kind::kLint;
  }
  Operand result =
      Like(emitter.Call(site.name == "-" ? routine::Negate : routine::Absolute, 0, a.type, site.where, a), a);
  result.truncated = a.truncated;
  return result;
}

Operand OfReals(Emitter& emitter, Site& site) {
  for (const Operand& argument : site.arguments) Require(site, argument, IsNumber, "numbers");
  // The type of a power is that of its base.
  const bool power = site.name == "EXPT";
  Site deciding{site.name,
                site.spelled,
                site.where,
                {site.arguments[0], site.arguments[power ? 0 : site.arguments.size() - 1]}};
  deciding.arguments.push_back({.type = Kind::kLreal, .untyped = true});
  const Operand common = CommonType(emitter, deciding);
  const Operand a = Widen(emitter, site.arguments[0], common.type, site.spelled);
  Operand b;
  if (site.arguments.size() == 2)
    b = Widen(emitter, site.arguments[1], Kind::kLreal,
              fmt::format("the second argument of '{}'", site.spelled));
  const Index function = routine::FindMathematical(site.name).value_or(0);
  Operand result = emitter.Call(routine::Mathematical, function, common.type, site.where, a, b);
  if (site.name != "TRUNC") return Like(result, common);
  return Like(Convert(emitter, result, Kind::kLint, site.where), {.untyped = true});
}

Operand Bitwise(Emitter& emitter, Site& site) {
  for (const Operand& argument : site.arguments)
    Require(site, argument, HasBits, "bool, bit strings or integers");
  Unify(emitter, site);
  const Operand& a = site.arguments[0];
  Op op = site.name == "AND" ? Op::kAnd : Op::kOr;
  if (site.name == "XOR") op = Op::kXor;
  return Like(emitter.Compute({op}, a.type, site.where, a, site.arguments[1]), a);
}

Operand Complement(Emitter& emitter, Site& site) {
  const Operand& a = site.arguments[0];
  Require(site, a, HasBits, "bool, a bit string or an integer");
  const Operand ones = emitter.Constant(a.kind(), {Wrap(a.kind(), ~std::uint64_t{0})}, site.where);
  Operand result = Like(emitter.Compute({Op::kXor}, a.type, site.where, a, ones), a);
  result.complemented = a.untyped && a.constant();
  return result;
}

template <Index kWay>
Operand Shifted(Emitter& emitter, Site& site) {
  const Operand& a = site.arguments[0];
  Require(site, a, HasBits, "a bit string or an integer");
  Require(site, site.arguments[1], IsWhole, "a whole number of bits");
  if (a.untyped && kWay >= routine::kRotateLeft)
    throw Refusal{a.where, "a rotation needs a width: write the type, as in BYTE#1"};
  return Like(emitter.Call(routine::Shift, kWay, a.type, site.where, a, site.arguments[1]), a);
}

// GT(a, b, c) is a > b AND b > c.
template <Index kOrder>
Operand Comparison(Emitter& emitter, Site& site) {
  Unify(emitter, site);
  const std::vector<Operand>& all = site.arguments;
  Require(site, all[0], IsElementary, "elementary values");
  Operand result = Compare(emitter, kOrder, site.where, all[0], all[1]);
  for (std::size_t i = 2; i < all.size(); ++i) {
    const Operand next = Compare(emitter, kOrder, site.where, all[i - 1], all[i]);
    result = emitter.Compute({Op::kAnd}, Kind::kBool, site.where, result, next);
  }
  return result;
}

template <Index kOrder>
Operand Extremum(Emitter& emitter, Site& site) {
  Unify(emitter, site);
  const Operand& a = site.arguments[0];
  Require(site, a, IsScalar, "numbers, bit strings or times");
  return Like(emitter.Call(routine::Extreme, kOrder, a.type, site.where, a, site.arguments[1]), a);
}

Operand Limited(Emitter& emitter, Site& site) {
  Unify(emitter, site);
  const Operand low = site.arguments[0];
  const Operand high = site.arguments[2];
  Require(site, low, IsScalar, "numbers, bit strings or times");
  if (low.constant() && high.constant() &&
      emitter.ValueOf(Compare(emitter, kGreater, site.where, low, high)).boolean()) {
    throw Refusal{site.where,
                  "the minimum is above the maximum: the order is LIMIT(minimum, value, maximum)"};
  }
  const Operand raised =
      emitter.Call(routine::Extreme, kGreater, low.type, site.where, low, site.arguments[1]);
  return Like(emitter.Call(routine::Extreme, kLess, low.type, site.where, high, raised), low);
}

Operand Unchanged(Emitter& /*emitter*/, Site& site) { return site.arguments[0]; }

Operand DateAtTime(Emitter& emitter, Site& site) {
  const Operand date = Widen(emitter, site.arguments[0], Kind::kDate, "the first argument");
  const Operand time = Widen(emitter, site.arguments[1], Kind::kTimeOfDay, "the second argument");
  return emitter.Call(routine::AddTime, 0, Kind::kDateAndTime, site.where, date, time);
}

Operand ArrayBound(Emitter& emitter, Site& site) {
  DataType type = site.arguments[0].type;
  const Operand dimension = Widen(emitter, site.arguments[1], Kind::kLint, "the dimension");
  std::int64_t rest = dimension.constant() ? emitter.ValueOf(dimension).bits : 0;
  for (; rest > 1 && type.kind == Kind::kArray; --rest) type = DataType(type.shape->element);
  if (rest != 1 || type.kind != Kind::kArray) {
    throw Refusal{
        site.where,
        fmt::format("{} takes an array and the constant number of one of its dimensions", site.spelled)};
  }
  const std::int64_t bound = type.shape->low + (site.name == "UPPER_BOUND" ? type.shape->count - 1 : 0);
  return Like(emitter.Constant(Kind::kLint, {bound}, site.where), {.untyped = true});
}

constexpr std::string_view kOne = "IN";
constexpr std::string_view kTwo = "IN1 IN2";
constexpr std::string_view kMany = "IN1 IN2 ...";

constexpr auto kFunctions = std::to_array<Function>({
    {"ADD", kMany, Chain<Sum>},
    {"SUB", kTwo, Chain<Sum>},
    {"MUL", kMany, Chain<Product>},
    {"DIV", kTwo, Chain<Quotient>},
    {"MOD", kTwo, Remainder},
    {"EXPT", kTwo, OfReals},
    {"ATAN2", "Y X", OfReals},
    {"-", kOne, Signed},
    {"+", kOne, Signed},
    {"ABS", kOne, Signed},
    {"MOVE", kOne, Unchanged},
    {"SQRT", kOne, OfReals},
    {"LN", kOne, OfReals},
    {"LOG", kOne, OfReals},
    {"EXP", kOne, OfReals},
    {"SIN", kOne, OfReals},
    {"COS", kOne, OfReals},
    {"TAN", kOne, OfReals},
    {"ASIN", kOne, OfReals},
    {"ACOS", kOne, OfReals},
    {"ATAN", kOne, OfReals},
    {"SINH", kOne, OfReals},
    {"COSH", kOne, OfReals},
    {"TANH", kOne, OfReals},
    {"TRUNC", kOne, OfReals},
    {"FLOOR", kOne, OfReals},
    {"CEIL", kOne, OfReals},
    {"SIGN", kOne, OfReals},
    {"AND", kMany, Chain<Bitwise>},
    {"OR", kMany, Chain<Bitwise>},
    {"XOR", kMany, Chain<Bitwise>},
    {"NOT", kOne, Complement},
    {"SHL", "IN N", Shifted<routine::kShiftLeft>},
    {"SHR", "IN N", Shifted<routine::kShiftRight>},
    {"ROL", "IN N", Shifted<routine::kRotateLeft>},
    {"ROR", "IN N", Shifted<routine::kRotateRight>},
    {"EQ", kMany, Comparison<kEqual>},
    {"NE", kTwo, Comparison<kLess | kGreater>},
    {"LT", kMany, Comparison<kLess>},
    {"LE", kMany, Comparison<kLess | kEqual>},
    {"GT", kMany, Comparison<kGreater>},
    {"GE", kMany, Comparison<kGreater | kEqual>},
    {"MIN", kMany, Chain<Extremum<kLess>>},
    {"MAX", kMany, Chain<Extremum<kGreater>>},
    {"LIMIT", "MN IN MX", Limited},
    {"SEL", "G IN0 IN1", nullptr},
    {"MUX", "K IN0 IN1 ...", nullptr},
    {"ADD_TIME", kTwo, Sum},
    {"ADD_TOD_TIME", kTwo, Sum},
    {"ADD_DT_TIME", kTwo, Sum},
    {"SUB_TIME", kTwo, Sum},
    {"SUB_TOD_TIME", kTwo, Sum},
    {"SUB_DT_TIME", kTwo, Sum},
    {"SUB_DATE_DATE", kTwo, Sum},
    {"SUB_TOD_TOD", kTwo, Sum},
    {"SUB_DT_DT", kTwo, Sum},
    {"MUL_TIME", kTwo, Product},
    {"MULTIME", kTwo, Product},
    {"DIV_TIME", kTwo, Quotient},
    {"DIVTIME", kTwo, Quotient},
    {"CONCAT_DATE_TOD", kTwo, DateAtTime},
    {"LOWER_BOUND", "ARR DIM", ArrayBound},
    {"UPPER_BOUND", "ARR DIM", ArrayBound},
});

}  // namespace

std::vector<std::string> Function::ParameterNames(std::size_t count) const {
  std::vector<std::string> names(1);
  for (const char c : parameters.substr(0, parameters.find(" ..."))) {
    if (c == ' ') {
      names.emplace_back();
    } else {
      names.back() += c;
    }
  }
  for (int number = names.back().back() - '0'; extensible() && names.size() < count;) {
    names.push_back(fmt::format("IN{}", ++number));
  }
  return names;
}

std::optional<Function> FindFunction(std::string_view name) {
  for (const std::span<const Function> table : {std::span<const Function>(kFunctions), TextFunctions()}) {
    const auto found = std::ranges::find(table, name, &Function::name);
    if (found != table.end()) return *found;
  }
  if (ParseConversion(name)) return Function{name, kOne, CompileConversion};
  return std::nullopt;
}

std::vector<std::string> FunctionNames() {
  std::vector<std::string> names;
  for (const Function& function : kFunctions) {
    if (function.name.size() > 1) names.emplace_back(function.name);
  }
  for (const Function& function : TextFunctions()) names.emplace_back(function.name);
  for (const std::string& from : KindNames()) {
    for (const std::string& to : KindNames()) {
      const std::string name = Uppercase(fmt::format("{}_TO_{}", from, to));
      if (ParseConversion(name)) names.push_back(name);
    }
  }
  return names;
}

void Require(const Site& site, const Operand& argument, bool (*test)(Kind), std::string_view wanted) {
  if (test(argument.kind())) return;
  std::string remedy;
  if (argument.kind() == Kind::kTime && test(Kind::kLreal)) {
    remedy = ": divide it by a unit, as in t / T#1s";
  } else if (HasBits(argument.kind()) && !IsWhole(argument.kind()) && test(Kind::kDint)) {
    remedy = fmt::format(": convert it, as with {}_TO_DINT(...)", Uppercase(KindName(argument.kind())));
  }
  throw Refusal{site.where,
                fmt::format("'{}' takes {}, not {}{}", site.spelled, wanted, Describe(argument), remedy)};
}

Operand Compare(Emitter& emitter, Index order, Location where, const Operand& a, const Operand& b) {
  if (IsText(a.kind())) return emitter.Call(routine::CompareText, order, Kind::kBool, where, a, b);
  Op op = IsFloating(a.kind()) ? Op::kCompareReal : Op::kCompare;
  if (a.kind() == Kind::kUlint || a.kind() == Kind::kLword) op = Op::kCompareUnsigned;
  return emitter.Compute({.op = op, .n = order}, Kind::kBool, where, a, b);
}

}  // namespace takt::st
