// The functions and function blocks of IEC 61131-3, as blocks with the events REQ and CNF.
#include <fmt/core.h>

#include <map>

#include "core/iec61499/standard_types.h"
#include "core/st/functions.h"
#include "core/text.h"

namespace takt::iec61499 {
namespace {

Specification OnRequest(const std::string& inputs, const std::string& outputs, const std::string& code,
                        const std::string& internals = {}) {
  return {inputs + " REQ", outputs + " CNF", internals, {{"REQ", "", code, "CNF"}}};
}

// The types of a function's parameters and then of its result. The last parameter's type repeats.
std::map<std::string, std::vector<std::string>> Signatures() {
  std::map<std::string, std::vector<std::string>> table;
  const auto add = [&](std::initializer_list<const char*> names, const std::vector<std::string>& types) {
    for (const char* name : names) table[name] = types;
  };
  add({"ADD", "SUB"}, {"ANY_MAGNITUDE", "ANY_MAGNITUDE"});
  add({"MUL", "DIV", "ABS"}, {"ANY_NUM", "ANY_NUM"});
  add({"MOD"}, {"ANY_INT", "ANY_INT"});
  add({"SQRT", "LN", "LOG", "EXP", "SIN", "COS", "TAN", "ASIN", "ACOS", "ATAN", "ATAN2"},
      {"ANY_REAL", "ANY_REAL"});
  add({"EXPT"}, {"ANY_REAL", "ANY_NUM", "ANY_REAL"});
  add({"TRUNC"}, {"ANY_REAL", "ANY_INT"});
  add({"MOVE"}, {"ANY", "ANY"});
  add({"AND", "OR", "XOR", "NOT"}, {"ANY_BIT", "ANY_BIT"});
  add({"SHL", "SHR", "ROL", "ROR"}, {"ANY_BIT", "ANY_INT", "ANY_BIT"});
  add({"EQ", "NE", "LT", "LE", "GT", "GE"}, {"ANY_ELEMENTARY", "BOOL"});
  add({"MIN", "MAX", "LIMIT"}, {"ANY_ELEMENTARY", "ANY_ELEMENTARY"});
  add({"SEL"}, {"BOOL", "ANY", "ANY"});
  add({"LEN", "FIND"}, {"ANY_STRING", "ANY_INT"});
  add({"CONCAT"}, {"ANY_STRING", "ANY_STRING"});
  add({"LEFT", "RIGHT", "MID", "DELETE"}, {"ANY_STRING", "ANY_INT", "ANY_STRING"});
  add({"INSERT", "REPLACE"}, {"ANY_STRING", "ANY_STRING", "ANY_INT", "ANY_STRING"});
  add({"MULTIME", "DIVTIME", "MUL_TIME", "DIV_TIME"}, {"TIME", "ANY_NUM", "TIME"});
  add({"ADD_DT_TIME", "SUB_DT_TIME"}, {"DT", "TIME", "DT"});
  add({"ADD_TOD_TIME", "SUB_TOD_TIME"}, {"TOD", "TIME", "TOD"});
  add({"SUB_DATE_DATE"}, {"DATE", "TIME"});
  add({"SUB_DT_DT"}, {"DT", "TIME"});
  add({"SUB_TOD_TOD"}, {"TOD", "TIME"});
  add({"CONCAT_DATE_TOD"}, {"DATE", "TOD", "DT"});
  return table;
}

// F_ADD, and F_ADD_3 for a function that takes any number of arguments.
std::optional<Specification> SpecifyFunction(const std::string& name) {
  static const std::map<std::string, std::vector<std::string>> signatures = Signatures();
  for (const auto& [function_name, types] : signatures) {
    const std::optional<int> ways = WaysOf(name, function_name);
    if (name != function_name && !ways) continue;
    const st::Function function = st::FindFunction(function_name).value();
    if (ways && !function.extensible()) continue;
    const std::vector<std::string> parameters =
        function.ParameterNames(static_cast<std::size_t>(ways.value_or(0)));
    std::string inputs;
    for (std::size_t i = 0; i < parameters.size(); ++i)
      inputs += fmt::format("{}:{} ", parameters[i], types[std::min(i, types.size() - 2)]);
    return OnRequest(inputs, "OUT:" + types.back(),
                     fmt::format("OUT := {}({});", function_name, Join(parameters, ", ")));
  }
  if (const std::optional<int> ways = WaysOf(name, "MUX")) {
    return OnRequest("K:ANY_INT " + Numbered("IN#:ANY", 1, *ways), "OUT:ANY",
                     fmt::format("OUT := MUX(K, {});", Numbered("IN#", 1, *ways, ", ")));
  }
  const std::optional<st::Conversion> conversion = st::ParseConversion(name);
  if (!conversion || !conversion->from) return std::nullopt;
  return OnRequest(fmt::format("IN:{}", st::KindName(*conversion->from)),
                   fmt::format("OUT:{}", st::KindName(conversion->to)), fmt::format("OUT := {}(IN);", name));
}

// FB_CTU, or FB_CTU_DINT for another type than INT. A count stops at the limits of its type.
std::optional<Specification> SpecifyCounter(const std::string& name) {
  const std::size_t mark = std::min(name.find('_'), name.size());
  const std::optional<st::Kind> kind =
      mark == name.size() ? st::Kind::kInt : st::ParseKind(name.substr(mark + 1));
  if (!kind || !st::IsWhole(*kind)) return std::nullopt;
  const std::string_view type = st::KindName(*kind);
  const std::string up = "CU AND NOT WAS_UP AND CV + 1 > CV THEN CV := CV + 1;";
  const std::string down = "CD AND NOT WAS_DOWN AND CV - 1 < CV THEN CV := CV - 1;";
  const std::string counter = name.substr(0, mark);
  if (counter == "CTU") {
    return OnRequest(fmt::format("CU:BOOL R:BOOL PV:{}", type), fmt::format("Q:BOOL CV:{}", type),
                     fmt::format("IF R THEN CV := 0; ELSIF {} END_IF; WAS_UP := CU; Q := CV >= PV;", up),
                     "WAS_UP:BOOL");
  }
  if (counter == "CTD") {
    return OnRequest(fmt::format("CD:BOOL LD:BOOL PV:{}", type), fmt::format("Q:BOOL CV:{}", type),
                     fmt::format("IF LD THEN CV := PV; ELSIF {} END_IF; WAS_DOWN := CD; Q := CV <= 0;", down),
                     "WAS_DOWN:BOOL");
  }
  if (counter != "CTUD") return std::nullopt;
  return OnRequest(
      fmt::format("CU:BOOL CD:BOOL R:BOOL LD:BOOL PV:{}", type), fmt::format("QU:BOOL QD:BOOL CV:{}", type),
      fmt::format(
          "IF R THEN CV := 0; ELSIF LD THEN CV := PV; ELSIF CU AND NOT WAS_UP AND CD AND NOT WAS_DOWN THEN ; "
          "ELSIF {} ELSIF {} END_IF; WAS_UP := CU; WAS_DOWN := CD; QU := CV >= PV; QD := CV <= 0;",
          up, down),
      "WAS_UP:BOOL WAS_DOWN:BOOL");
}

Specification TimerOnRequest(const std::string& code) {
  return OnRequest("IN:BOOL PT:TIME", "Q:BOOL ET:TIME", code + " LAST := IN;", "LAST:BOOL BEGAN:TIME");
}

std::optional<Specification> SpecifyStateful(const std::string& name) {
  static const std::map<std::string, Specification> blocks{
      {"SR", OnRequest("S1:BOOL R:BOOL", "Q1:BOOL", "Q1 := S1 OR (Q1 AND NOT R);")},
      {"RS", OnRequest("S:BOOL R1:BOOL", "Q1:BOOL", "Q1 := NOT R1 AND (S OR Q1);")},
      {"R_TRIG", OnRequest("CLK:BOOL", "Q:BOOL", "Q := CLK AND NOT LAST; LAST := CLK;", "LAST:BOOL")},
      {"F_TRIG", OnRequest("CLK:BOOL", "Q:BOOL", "Q := LAST AND NOT CLK; LAST := CLK;", "LAST:BOOL")},
      {"TON", TimerOnRequest("IF NOT LAST THEN BEGAN := now(); END_IF; ET := SEL(IN, 0s, MIN(now() - BEGAN, "
                             "PT)); Q := IN AND ET >= PT;")},
      {"TOF", TimerOnRequest("IF LAST THEN BEGAN := now(); END_IF; IF IN THEN Q := TRUE; ET := 0s; "
                             "ELSIF Q THEN ET := MIN(now() - BEGAN, PT); Q := ET < PT; END_IF;")},
      {"TP", TimerOnRequest("IF IN AND NOT LAST AND NOT Q THEN BEGAN := now(); Q := TRUE; END_IF; "
                            "IF Q THEN ET := MIN(now() - BEGAN, PT); Q := ET < PT; END_IF; IF NOT Q AND NOT "
                            "IN THEN ET := 0s; END_IF;")},
  };
  const auto found = blocks.find(name);
  return found == blocks.end() ? SpecifyCounter(name) : found->second;
}

}  // namespace

std::optional<Specification> SpecifyFunctionBlock(const std::string& name) {
  if (name.starts_with("F_")) return SpecifyFunction(name.substr(2));
  if (name.starts_with("FB_")) return SpecifyStateful(name.substr(3));
  // INT2INT holds a value between events.
  const std::size_t mark = name.find('2');
  if (mark == std::string::npos || name.substr(0, mark) != name.substr(mark + 1) ||
      !st::ParseKind(name.substr(0, mark)))
    return std::nullopt;
  return OnRequest("IN:" + name.substr(0, mark), "OUT:" + name.substr(0, mark), "OUT := IN;");
}

}  // namespace takt::iec61499
