#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "core/st/compile.h"
#include "core/st/expressions.h"
#include "core/st/routines.h"

namespace takt::st {
namespace {

class StatementCompiler {
 public:
  StatementCompiler(const Frame& frame, Diagnostics& diagnostics)
      : expressions_(frame, diagnostics), emitter_(expressions_.emitter()) {}

  std::optional<Program> Compile(const Body& body, std::int64_t budget) {
    for (const Declaration& declaration : body.declarations) expressions_.DeclareTemporary(declaration);
    Compile(body.statements);
    emitter_.Land(returns_);
    if (expressions_.failed()) return std::nullopt;
    return Program(std::make_shared<const Code>(emitter_.Finish(budget)));
  }

 private:
  struct Loop {
    std::string counter;  // of a FOR
    std::vector<std::size_t> exits;
    std::vector<std::size_t> continues;
  };

  void Compile(const std::vector<Statement>& statements) {
    for (const Statement& statement : statements) {
      const Index mark = emitter_.scratch_mark();
      expressions_.Attempt([&] { Compile(statement); });
      emitter_.ReleaseScratch(mark);
    }
  }

  void Compile(const Statement& statement) {
    switch (statement.form) {
      case Statement::Form::kAssign:
        RefuseCounter(statement.expressions[0]);
        return expressions_.Assign(statement.expressions[0], statement.expressions[1]);
      case Statement::Form::kIf:
        return CompileBranches(statement, nullptr);
      case Statement::Form::kCase:
        return CompileCase(statement);
      case Statement::Form::kFor:
        return CompileFor(statement);
      case Statement::Form::kWhile:
      case Statement::Form::kRepeat:
        return CompileConditionalLoop(statement);
      case Statement::Form::kExit:
      case Statement::Form::kContinue:
        return CompileLeap(statement);
      case Statement::Form::kReturn:
        return returns_.push_back(emitter_.Jump());
    }
  }

  // A FOR loop's passes can be counted beforehand because its body leaves its variable alone.
  void RefuseCounter(const Expression& target) const {
    if (target.form == Expression::Form::kPart) return RefuseCounter(target.operands[0]);
    if (target.parts.size() != 1) return;
    if (std::ranges::any_of(loops_,
                            [&](const Loop& loop) { return SameName(loop.counter, target.parts[0]); })) {
      throw Refusal{target.where,
                    fmt::format("'{}' counts a FOR loop, and cannot be assigned to inside it: use EXIT "
                                "or WHILE",
                                target.parts[0])};
    }
  }

  Operand Condition(const Expression& expression) {
    Operand condition{Kind::kBool};
    expressions_.Attempt([&] { condition = expressions_.Evaluate(expression, Kind::kBool, "a condition"); });
    return condition;
  }

  struct Selection {
    Operand selector;
    std::vector<std::pair<Operand, Operand>> ranges;  // of the labels so far
  };

  Operand Label(const Expression& expression, const Operand& selector) {
    const Value value =
        expressions_.ConstantOf(expression, selector.type, "the selector of this CASE").front();
    return emitter_.Constant(selector.kind(), value, expression.start);
  }

  Operand Matches(const Expression& label, Selection& selection) {
    const Operand& selector = selection.selector;
    const bool range = label.form == Expression::Form::kRange;
    const Operand low = Label(range ? label.operands[0] : label, selector);
    const Operand high = range ? Label(label.operands[1], selector) : low;
    if (Above(low, high)) throw Refusal{label.start, "the lower bound is above the upper"};
    for (const auto& [other_low, other_high] : selection.ranges) {
      if (!Above(low, other_high) && !Above(other_low, high)) {
        throw Refusal{label.start, fmt::format("this label overlaps that of line {}", other_low.where.line)};
      }
    }
    selection.ranges.emplace_back(low, high);
    if (!range) return Compare(emitter_, kEqual, label.start, selector, low);
    const Operand from = Compare(emitter_, kGreater | kEqual, label.start, selector, low);
    const Operand to = Compare(emitter_, kLess | kEqual, label.start, selector, high);
    return emitter_.Compute({Op::kAnd}, Kind::kBool, label.start, from, to);
  }

  // Whether the constant `low` is above the constant `high`.
  bool Above(const Operand& low, const Operand& high) const {
    const std::int64_t a = emitter_.ValueOf(low).bits;
    const std::int64_t b = emitter_.ValueOf(high).bits;
    return IsSigned(low.kind()) ? a > b : static_cast<std::uint64_t>(a) > static_cast<std::uint64_t>(b);
  }

  // Returns the jump that is taken when none of the branch's tests holds.
  std::vector<std::size_t> CompileTests(const Branch& branch, Selection* selection) {
    std::vector<std::size_t> hits;
    std::vector<std::size_t> miss;
    for (const Expression& test : branch.tests) {
      const Index mark = emitter_.scratch_mark();
      Operand holds{Kind::kBool};
      expressions_.Attempt(
          [&] { holds = selection != nullptr ? Matches(test, *selection) : Condition(test); });
      const bool last = &test == &branch.tests.back();
      (last ? miss : hits).push_back(emitter_.Jump(last ? Op::kJumpUnless : Op::kJumpIf, holds));
      emitter_.ReleaseScratch(mark);
    }
    emitter_.Land(hits);
    return miss;
  }

  void CompileBranches(const Statement& statement, Selection* selection) {
    std::vector<std::size_t> done;
    for (const Branch& branch : statement.branches) {
      const std::vector<std::size_t> miss = CompileTests(branch, selection);
      Compile(branch.body);
      if (&branch != &statement.branches.back()) done.push_back(emitter_.Jump());
      emitter_.Land(miss);
    }
    emitter_.Land(done);
  }

  void CompileCase(const Statement& statement) {
    Selection selection{expressions_.Evaluate(statement.expressions[0])};
    if (!HasBits(selection.selector.kind())) {
      throw Refusal{selection.selector.where,
                    fmt::format("CASE selects by a whole number, but this is {}: use IF",
                                Describe(selection.selector))};
    }
    CompileBranches(statement, &selection);
  }

  // Compiles the body, up to where CONTINUE lands, and returns the jumps of its EXITs.
  std::vector<std::size_t> CompileLoopBody(const Statement& statement, std::string counter) {
    loops_.push_back({std::move(counter)});
    Compile(statement.branches[0].body);
    const Loop loop = std::move(loops_.back());
    loops_.pop_back();
    emitter_.Land(loop.continues);
    return loop.exits;
  }

  // A copy, so that the loop's body cannot change it.
  Operand Fixed(const Expression& expression, const DataType& type, std::string_view subject) {
    Operand value = expressions_.Evaluate(expression, type, subject);
    if (value.constant()) return value;
    Operand copy = emitter_.Temporary(type, value.where);
    emitter_.MoveResult(copy.at, type, value);
    return copy;
  }

  std::optional<std::uint64_t> Passes(const Operand& first, const Operand& last, const Operand& step) const {
    if (!first.constant() || !last.constant() || !step.constant()) return std::nullopt;
    const std::int64_t by = emitter_.ValueOf(step).bits;
    if (by > 0 ? Above(first, last) : Above(last, first)) return 1;
    const auto distance = static_cast<std::uint64_t>(emitter_.ValueOf(last).bits) -
                          static_cast<std::uint64_t>(emitter_.ValueOf(first).bits);
    const auto stride = static_cast<std::uint64_t>(by);
    return std::min(by > 0 ? distance / stride : (0 - distance) / (0 - stride), ~std::uint64_t{1}) + 1;
  }

  void CompileFor(const Statement& statement) {
    const std::vector<Expression>& parts = statement.expressions;
    RefuseCounter(parts[0]);
    const Place place = expressions_.Locate(parts[0]);
    const Operand& counter = place.variable;
    if (parts[0].parts.size() != 1 || !IsWhole(counter.kind()) || !place.read_only.empty()) {
      throw Refusal{parts[0].start, "a FOR loop counts with an integer variable of its own"};
    }
    const std::string subject = fmt::format("'{}'", place.name);
    const Operand first = Fixed(parts[1], counter.type, subject);
    const Operand last = Fixed(parts[2], counter.type, subject);
    const Operand step = parts.size() > 3 ? Fixed(parts[3], Kind::kLint, "the step")
                                          : emitter_.Constant(Kind::kLint, {1}, statement.where);
    if (step.constant() && !emitter_.ValueOf(step).boolean())
      throw Refusal{step.where, "a step of zero never ends"};
    emitter_.Move(counter.at, counter.type, first);
    const std::size_t empty =
        emitter_.Jump(Op::kJumpUnless,
                      emitter_.Call(routine::LoopBegins, 0, Kind::kBool, statement.where, first, last, step));
    const Emitter::LoopHead head = emitter_.BeginLoop();
    const std::vector<std::size_t> exits = CompileLoopBody(statement, place.name);
    const Operand again =
        emitter_.Call(routine::LoopGoesOn, 0, Kind::kBool, statement.where, counter, last, step);
    emitter_.Emit(
        {.op = Op::kAdd, .kind = counter.kind(), .result = counter.at, .a = counter.at, .b = step.at},
        statement.where);
    emitter_.EndLoop(head, again, Passes(first, last, step), statement.where);
    emitter_.Land(empty);
    emitter_.Land(exits);
  }

  void CompileConditionalLoop(const Statement& statement) {
    const Expression& test = statement.branches[0].tests[0];
    const bool repeat = statement.form == Statement::Form::kRepeat;
    const Emitter::LoopHead head = emitter_.BeginLoop();
    std::size_t done = repeat ? 0 : emitter_.Jump(Op::kJumpUnless, Condition(test));
    const std::vector<std::size_t> exits = CompileLoopBody(statement, {});
    if (repeat) done = emitter_.Jump(Op::kJumpIf, Condition(test));
    emitter_.EndLoop(head, emitter_.Constant(Kind::kBool, Value::Bool(true), statement.where), std::nullopt,
                     statement.where);
    emitter_.Land(done);
    emitter_.Land(exits);
  }

  void CompileLeap(const Statement& statement) {
    const bool exit = statement.form == Statement::Form::kExit;
    if (loops_.empty()) {
      throw Refusal{statement.where,
                    fmt::format("{} is outside any loop: RETURN ends the run", exit ? "EXIT" : "CONTINUE")};
    }
    (exit ? loops_.back().exits : loops_.back().continues).push_back(emitter_.Jump());
  }

  ExpressionCompiler expressions_;
  Emitter& emitter_;
  std::vector<Loop> loops_;
  std::vector<std::size_t> returns_;
};

}  // namespace

std::optional<Program> CompileBody(const Body& body, const Frame& frame, std::int64_t budget,
                                   Diagnostics& diagnostics) {
  return StatementCompiler(frame, diagnostics).Compile(body, budget);
}

}  // namespace takt::st
