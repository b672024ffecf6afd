#include <fmt/core.h>

#include <set>
#include <utility>

#include "core/blocks/block.h"
#include "core/document/frame_reader.h"
#include "core/st/compile.h"

namespace takt {
namespace {

class StructuredText final : public Block {
 public:
  explicit StructuredText(st::Program program) : program_(std::move(program)) {}

  Fault Run(Memory memory) const noexcept override { return program_.Run(memory); }
  std::optional<std::uint64_t> MaxSteps() const override { return program_.MaxSteps(); }

 private:
  st::Program program_;
};

class StructuredTextReader {
 public:
  explicit StructuredTextReader(BlockSetup& setup)
      : setup_(setup),
        fields_(setup.fields()),
        diagnostics_(fields_.diagnostics()),
        reader_(setup.layout().initial, diagnostics_) {
    reader_.frame().now = MemoryLayout::kNowSlot;
    reader_.frame().dt = MemoryLayout::kDtSlot;
  }

  std::unique_ptr<Block> Read() {
    ReadKeys();
    const std::int64_t budget = fields_.Integer("max_steps", 1, 1'000'000'000).value_or(st::kDefaultBudget);
    const Item* code = fields_.Optional("code");
    if (!ReadText(code, diagnostics_)) return nullptr;
    std::optional<st::Body> body = st::ParseBody(code->scalar, diagnostics_);
    if (!body) return nullptr;
    std::erase_if(body->declarations, [&](const st::Declaration& declaration) { return Keep(declaration); });
    if (!reader_.complete()) return nullptr;
    ShowVariables();
    const std::optional<st::Program> program = st::CompileBody(*body, reader_.frame(), budget, diagnostics_);
    return program ? std::make_unique<StructuredText>(*program) : nullptr;
  }

 private:
  void ReadKeys() {
    for (const Item& entry : ReadMap(fields_.Optional("inputs"), diagnostics_)) {
      AddInput(entry.key, entry.key_where, reader_.ReadDeclared(entry), entry.Find("initial") == nullptr);
    }
    for (const Item& entry : ReadMap(fields_.Optional("outputs"), diagnostics_)) {
      AddOutput(entry.key, entry.key_where, reader_.ReadDeclared(entry));
    }
    for (const Item& entry : ReadMap(fields_.Optional("parameters"), diagnostics_)) {
      if (const std::optional<Variable> port =
              reader_.AsPort(entry.key, entry.key_where, reader_.ReadParameter(entry))) {
        reader_.Add({port->name, st::KindOf(port->type), setup_.AddParameter(*port), "a parameter"},
                    entry.key_where);
      }
    }
    reader_.ReadVars(fields_.Optional("vars"));
  }

  // Outputs and parameters are visible as those of any block are.
  void ShowVariables() {
    for (const st::FrameVariable& variable : reader_.frame().variables) {
      const std::optional<Type> type = st::SignalType(variable.type.kind);
      if (type && variable.read_only.empty() && !outputs_.contains(variable.name))
        setup_.layout().visible.push_back({setup_.name() + "." + variable.name, *type, variable.slot});
    }
  }

  void AddInput(const std::string& name, Location where, const std::optional<st::Declared>& declared,
                bool required) {
    if (const std::optional<Variable> port = reader_.AsPort(name, where, declared)) {
      reader_.Add({name, declared->type, setup_.AddInput(*port, required), "an input"}, where);
    }
  }

  void AddOutput(const std::string& name, Location where, const std::optional<st::Declared>& declared) {
    if (const std::optional<Variable> port = reader_.AsPort(name, where, declared)) {
      reader_.Add({name, declared->type, setup_.AddOutput(*port)}, where);
      outputs_.insert(name);
    }
  }

  // Moves a declaration to the frame, unless it is a temporary.
  bool Keep(const st::Declaration& declaration) {
    if (declaration.section == st::Section::kTemporary) return false;
    const std::optional<st::Declared> declared =
        st::CompileDeclaration(declaration, reader_.frame(), diagnostics_);
    if (declaration.section == st::Section::kInput) {
      AddInput(declaration.name, declaration.where, declared, !declaration.initial);
    } else if (declaration.section == st::Section::kOutput) {
      AddOutput(declaration.name, declaration.where, declared);
    } else if (declared && declaration.section == st::Section::kConstant) {
      reader_.Add({declaration.name, declared->type, 0, "a constant", declared->initial}, declaration.where);
    } else if (declared) {
      reader_.Declare(declaration.name, declaration.where, *declared);
    }
    return true;
  }

  BlockSetup& setup_;
  Fields& fields_;
  Diagnostics& diagnostics_;
  FrameReader reader_;
  std::set<std::string> outputs_;
};

}  // namespace

BlockType StructuredTextBlock() {
  return {
      .name = "st",
      .group = "Programming",
      .summary = "Your own block, in IEC 61131-3 Structured Text.",
      .settings = {{"code", "text", "the statements, which run once in each release"},
                   {"inputs", "map of types", "one with an `initial` value need not be connected", kOptional},
                   {"outputs", "map of types", "they keep their values until the code assigns to them",
                    kOptional},
                   {"parameters", "map of values",
                    "constants to the code, which can be changed while it runs", kOptional},
                   {"vars", "map of types", "variables and arrays that persist from release to release",
                    kOptional},
                   {"max_steps", "integer", "the step budget of the loops in one release",
                    std::to_string(st::kDefaultBudget)}},
      .equations = "outputs, vars := code(inputs, parameters, outputs, vars)",
      .notes =
          R"(The code can also declare its variables itself, in `VAR`, `VAR_INPUT`, `VAR_OUTPUT`, `VAR_TEMP` and
`VAR CONSTANT` sections, and can call `now()` and `dt()`. Division by zero, a bad index, a value that is not finite and
an exhausted step budget are misses that name the line, and undo the release. The language is in
[Structured Text](structured-text.md).)",
      .example = R"(wave: {type: square, period: 2s}
peak:
  type: st
  inputs: {x: lreal}
  outputs: {held: lreal}
  parameters: {decay: 0.5}
  code: |
    IF x > held THEN
      held := x;
    ELSE
      held := held - decay * held * (dt() / T#1s);
    END_IF;
  in: {x: wave.out})",
      .make = [](BlockSetup& setup) { return StructuredTextReader(setup).Read(); },
  };
}

}  // namespace takt
