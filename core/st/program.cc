#include "core/st/program.h"

#include "core/st/expressions.h"
#include "core/st/lexer.h"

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

std::optional<Program> CompileAssignment(const SourceText& expression, Symbol target,
                                         std::string_view target_name, Scope& scope,
                                         Diagnostics& diagnostics) {
  return CompileAssignment(expression, {std::string(target_name), KindOf(target.type), target.slot},
                           {.outer = &scope}, diagnostics);
}

std::vector<Name> NamesIn(const SourceText& expression) {
  const std::vector<Token> tokens = Tokenize(expression);
  const auto word = [&](std::size_t i) { return tokens[i].form == Token::Form::kWord; };
  std::vector<Name> names;
  for (std::size_t i = 0; i + 1 < tokens.size(); ++i) {
    if (!word(i) || IsReserved(tokens[i].text) || tokens[i + 1].Is("(") || tokens[i + 1].Is(":=")) continue;
    const bool signal = i >= 2 && tokens[i - 1].Is("(") && FindQuery(Uppercase(tokens[i - 2].text));
    Name name{{tokens[i].text}, tokens[i].where};
    for (; tokens[i + 1].Is(".") && word(i + 2); i += 2) name.parts.push_back(tokens[i + 2].text);
    if (!signal) names.push_back(std::move(name));
  }
  return names;
}

}  // namespace takt::st
