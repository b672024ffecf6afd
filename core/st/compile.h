#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "core/st/frame.h"
#include "core/st/program.h"

// From Structured Text to types, constants and programs.
namespace takt::st {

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

std::optional<Declared> CompileDeclaration(const Declaration& declaration, const Frame& frame,
                                           Diagnostics& diagnostics);

// `target := expression`, where the target need not be in the frame.
std::optional<Program> CompileAssignment(const SourceText& expression, const FrameVariable& target,
                                         const Frame& frame, Diagnostics& diagnostics);

// The body's declarations become temporaries, which start afresh in each run: to keep a variable, move it to
// the frame first. A run whose loops take more than `budget` steps is a fault.
std::optional<Program> CompileBody(const Body& body, const Frame& frame, std::int64_t budget,
                                   Diagnostics& diagnostics);

// `target := expression`. `target_name` is for errors. Returns nothing after an error, which is reported.
std::optional<Program> CompileAssignment(const SourceText& expression, Symbol target,
                                         std::string_view target_name, Scope& scope,
                                         Diagnostics& diagnostics);

// The variables that an expression reads, in order, with repeats. The signals that it passes to age() and the
// like are not among them. Silent on errors: it then gives the names that it can make out.
std::vector<Name> NamesIn(const SourceText& expression);
// The variable whose value a valid expression passes on unchanged, if there is one: it is that name, and any
// other term is zero whatever happens. `0 / x` is how a file forces a fault.
std::optional<Name> NamePassedOn(const SourceText& expression);

}  // namespace takt::st
