#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "core/diagnostics.h"
#include "core/fault.h"
#include "core/st/scope.h"
#include "core/value.h"

namespace takt::st {

struct Code;

// Compiled Structured Text. Immutable and cheap to copy; a default one does nothing.
class Program {
 public:
  Program() = default;
  explicit Program(std::shared_ptr<const Code> code) : code_(std::move(code)) {}

  // Real-time. Touches only the slots that the scope gave out. Reading or computing a value that is not
  // finite is a fault, and a faulty assignment leaves its target as it was.
  Fault Run(std::span<Value> memory) const noexcept;
  // The same, for programs that share a step budget.
  Fault Run(std::span<Value> memory, std::int64_t& budget) const noexcept;

  // An upper bound on the instructions of one Run; nothing if only the step budget ends it.
  std::optional<std::uint64_t> MaxSteps() const;
  // The steps of one Run that its loops do not take from the budget.
  std::int64_t Length() const noexcept;

 private:
  std::shared_ptr<const Code> code_;
};

// `target := expression`. `target_name` is for errors. Returns nothing after an error, which is reported.
std::optional<Program> CompileAssignment(const SourceText& expression, Symbol target,
                                         std::string_view target_name, Scope& scope,
                                         Diagnostics& diagnostics);

// The variables that an expression reads, in order, with repeats. The signals that it passes to age() and the
// like are not among them. Silent on errors: it then gives the names that it can make out.
std::vector<Name> NamesIn(const SourceText& expression);

// Whether `word`, in any letter case, is an operator or a literal, which a dotted name cannot
// begin with. Names of functions and types are free, and any word may follow a dot.
bool IsReserved(std::string_view word);

}  // namespace takt::st
