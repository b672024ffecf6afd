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

}  // namespace takt::st
