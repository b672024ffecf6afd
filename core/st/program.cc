#include "core/st/program.h"

#include "core/st/code.h"

namespace takt::st {

Fault Program::Run(std::span<Value> memory) const noexcept {
  if (!code_) return {};
  std::int64_t budget = code_->budget;
  return Execute(*code_, memory.data(), budget);
}

Fault Program::Run(std::span<Value> memory, std::int64_t& budget) const noexcept {
  return code_ ? Execute(*code_, memory.data(), budget) : Fault{};
}

std::optional<std::uint64_t> Program::MaxSteps() const { return code_ ? code_->max_steps : 0; }

std::int64_t Program::Length() const noexcept { return code_ ? code_->length : 0; }

}  // namespace takt::st
