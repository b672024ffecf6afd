#pragma once

#include <string>
#include <vector>

#include "core/st/compile.h"
#include "core/st/format.h"
#include "core/st/frame.h"
#include "core/text.h"

namespace takt::st {

// Variables to run Structured Text on. Results and errors come back as text, so that tests read as tables.
class Bench {
 public:
  explicit Bench(const std::string& declarations) {
    diagnostics_.AddFile("st");
    const Body body = ParseBody({"VAR " + declarations + " END_VAR", kStart});
    for (const Declaration& declaration : body.declarations) {
      const Declared declared = CompileDeclaration(declaration, frame_, diagnostics_).value();
      frame_.variables.push_back({declaration.name, declared.type, static_cast<Index>(memory_.size())});
      memory_.insert(memory_.end(), declared.initial.begin(), declared.initial.end());
    }
  }

  Value& operator[](const std::string& name) { return memory_[frame_.Find(name)->slot]; }

  std::optional<Program> Compile(const std::string& statements) {
    const std::optional<Body> body = ParseBody({statements, kStart}, diagnostics_);
    return body ? CompileBody(*body, frame_, kDefaultBudget, diagnostics_) : std::nullopt;
  }

  // The variable `r` after the statements.
  std::string Run(const std::string& statements) { return Outcome(Compile(statements)); }

  // The same after `r := expression`.
  std::string Assign(const std::string& expression) {
    return Outcome(CompileAssignment({expression, kStart}, *frame_.Find("r"), frame_, diagnostics_));
  }

 private:
  static constexpr Location kStart{0, 1, 1};

  std::string Outcome(const std::optional<Program>& program) {
    if (!program) return Join(diagnostics_.Lines(), "\n");
    if (const Fault fault = program->Run(memory_)) {
      return "fault at " + diagnostics_.Place(fault.where) + ": " + std::string(Describe(fault.kind));
    }
    return FormatLiteral(frame_.Find("r")->type, &(*this)["r"]);
  }

  Frame frame_;
  Diagnostics diagnostics_;
  std::vector<Value> memory_;
};

}  // namespace takt::st
