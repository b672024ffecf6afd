#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/st/data_type.h"
#include "core/st/program.h"
#include "core/st/syntax.h"

namespace takt::st {

inline constexpr std::int64_t kDefaultBudget = 100'000;

// A variable in the memory that programs run on.
struct FrameVariable {
  std::string name;  // may have one dot, as an adapter's variables do
  DataType type;
  Index slot = 0;
  std::string read_only;        // why it cannot be assigned to: "an input"; empty if it can
  std::vector<Value> constant;  // its value, if that is known at load; it then has no slot
  bool converts = false;        // takes any number, as if through TO_ and its type
};

// The names that statements can use. Letter case does not matter.
struct Frame {
  std::vector<FrameVariable> variables;
  // Where now() and dt() are, and the birth() and updated() of the event that is being handled.
  std::optional<Index> now;
  std::optional<Index> dt;
  std::optional<Index> birth;
  std::optional<Index> updated;
  Scope* outer = nullptr;  // has the names that are not here, and answers in place of the four above
  // Finds a type that is not elementary. May throw a Refusal.
  std::function<std::optional<DataType>(std::string_view name, Location where)> find_type;

  const FrameVariable* Find(std::string_view name) const;
};

// All of these report their errors and then return nothing.

std::optional<Body> ParseBody(const SourceText& source, Diagnostics& diagnostics);
std::optional<DataType> CompileType(const SourceText& source, const Frame& frame, Diagnostics& diagnostics);
// The slots of a constant expression, or of a list in brackets for an array.
std::optional<std::vector<Value>> CompileConstant(const SourceText& source, const DataType& type,
                                                  std::string_view name, const Frame& frame,
                                                  Diagnostics& diagnostics);
// The type that an expression has on its own; a plain number is the first of dint, lint and lreal that it
// fits.
std::optional<DataType> TypeOf(const SourceText& expression, const Frame& frame, Diagnostics& diagnostics);

struct Declared {
  DataType type;
  std::vector<Value> initial;
};
std::optional<Declared> CompileDeclaration(const Declaration& declaration, const Frame& frame,
                                           Diagnostics& diagnostics);

// `target := expression`, where the target need not be in the frame.
std::optional<Program> CompileAssignment(const SourceText& expression, const FrameVariable& target,
                                         const Frame& frame, Diagnostics& diagnostics);

// The body's declarations become temporaries, which start afresh in each run: to keep a variable, move it to
// the frame first. A run whose loops take more than `budget` steps is a fault.
std::optional<Program> CompileBody(const Body& body, const Frame& frame, std::int64_t budget,
                                   Diagnostics& diagnostics);

// As a literal that gives the same value back: `TRUE`, `2.5`, `T#10ms`, `'text'`, `[1, 2]`.
std::string FormatLiteral(const DataType& type, const Value* slots);

}  // namespace takt::st
