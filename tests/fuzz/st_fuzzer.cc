// Compiles and runs Structured Text. An input is the code of an `st` block. Besides its own variables it has
// one of each type, and one array.
#include <cstdint>
#include <cstdlib>

#include "core/st/compile.h"
#include "core/st/format.h"
#include "core/st/frame.h"

namespace takt::st {
namespace {

constexpr Location kStart{0, 1, 1};
constexpr std::string_view kGiven = R"(VAR
  b0 : BOOL := TRUE; si : SINT := -128; us : USINT := 255; i0 : INT := 7; ui : UINT; di : DINT := -1;
  ud : UDINT := 4294967295; li : LINT := -9223372036854775807; ul : ULINT := 18446744073709551615;
  by0 : BYTE := 16#A5; wo : WORD; dw : DWORD; lw : LWORD := 16#8000000000000001; re : REAL := 3.0E38;
  lr : LREAL := -0.5; ti : TIME := T#1s; da : DATE; td : TOD; dt0 : DT; st : STRING[8] := 'abc';
  ws : WSTRING[8] := "abc"; ar : ARRAY[-1..2, 0..1] OF INT;
END_VAR)";

struct Variables {
  Frame frame{.now = 0, .dt = 1};
  std::vector<Value> memory{Value::Time(std::chrono::seconds(5)), Value::Time(std::chrono::milliseconds(1))};

  bool Keep(const Declaration& declaration, Diagnostics& diagnostics) {
    if (declaration.section == Section::kTemporary || declaration.section == Section::kConstant) return false;
    if (const std::optional<Declared> declared = CompileDeclaration(declaration, frame, diagnostics)) {
      frame.variables.push_back({declaration.name, declared->type, static_cast<Index>(memory.size())});
      memory.insert(memory.end(), declared->initial.begin(), declared->initial.end());
    }
    return true;
  }
};

Variables GivenVariables() {
  Variables given;
  Diagnostics diagnostics;
  const Body body = ParseBody({std::string(kGiven), kStart}, diagnostics).value();
  for (const Declaration& declaration : body.declarations) given.Keep(declaration, diagnostics);
  if (!diagnostics.ok()) std::abort();
  return given;
}

std::optional<Program> CompileInput(const SourceText& source, Variables& variables,
                                    Diagnostics& diagnostics) {
  std::optional<Body> body = ParseBody(source, diagnostics);
  if (!body) return std::nullopt;
  std::erase_if(body->declarations, [&](const auto& entry) { return variables.Keep(entry, diagnostics); });
  return diagnostics.ok() ? CompileBody(*body, variables.frame, 2000, diagnostics) : std::nullopt;
}

void CompileAndRun(const SourceText& source) {
  static const Variables given = GivenVariables();
  NamesIn(source);
  Variables variables = given;
  Diagnostics diagnostics;
  const std::optional<Program> program = CompileInput(source, variables, diagnostics);
  if (program.has_value() != diagnostics.ok()) std::abort();  // a refusal without a reason, or the reverse
  if (!program) return;
  std::vector<Value> memory = variables.memory;  // with no room to spare, so that ASan sees an overrun
  for (int run = 0; run < 3; ++run) program->Run(memory);
  for (const FrameVariable& variable : variables.frame.variables) {
    const Value* slots = &memory[variable.slot];
    const bool real = variable.type.kind == Kind::kReal || variable.type.kind == Kind::kLreal;
    if (real && !std::isfinite(slots->real())) std::abort();
    if (variable.type.size() < 100) FormatLiteral(variable.type, slots);
  }
}

}  // namespace
}  // namespace takt::st

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  takt::st::CompileAndRun({std::string(data, data + size), takt::st::kStart});
  return 0;
}
