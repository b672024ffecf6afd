#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/st/emitter.h"
#include "core/st/frame.h"
#include "core/st/functions.h"

namespace takt::st {

// A variable or a part of one.
struct Place {
  Operand variable;               // but for the offset
  std::optional<Operand> offset;  // in slots, where an index is not constant
  std::string name;
  std::string read_only;
  bool converts = false;
};

// Checks the types of expressions and emits their code. Its functions throw a Refusal on an error.
class ExpressionCompiler {
 public:
  ExpressionCompiler(const Frame& frame, Diagnostics& diagnostics)
      : frame_(frame), diagnostics_(diagnostics) {}

  Operand Evaluate(const Expression& expression);
  // Widened to `type`, which also gives a list its meaning. `subject` is for errors.
  Operand Evaluate(const Expression& expression, const DataType& type, std::string_view subject);
  Place Locate(const Expression& expression);
  void Assign(const Expression& target, const Expression& value);
  void Assign(const Place& target, const Expression& value);

  std::vector<Value> ConstantOf(const Expression& expression, const DataType& type, std::string_view subject);
  std::int64_t ConstantInteger(const Expression& expression, std::string_view subject);
  DataType Resolve(const TypeSyntax& syntax);
  Declared Resolve(const Declaration& declaration);
  void DeclareTemporary(const Declaration& declaration);

  // Runs `work`, reports the Refusal that it may throw, and says whether there was none.
  template <typename Work>
  bool Attempt(const Work& work) {
    try {
      work();
      return true;
    } catch (const Refusal& refusal) {
      if (!refusal.message.empty()) diagnostics_.Error(refusal.where, refusal.message);
      failed_ = true;
      return false;
    }
  }

  bool failed() const { return failed_; }
  Emitter& emitter() { return emitter_; }

 private:
  Operand OfLiteral(const Expression& expression);
  Operand Load(const Place& place);
  void Store(const Place& place, const Operand& value);
  std::optional<Place> FindPlace(std::string_view name, Location where);
  Place LocateName(const Expression& expression);
  Place LocateElement(const Expression& expression);
  Operand LoadPart(const Expression& expression);
  void AssignPart(const Expression& target, const Expression& value);

  Operand EvaluateCall(const Expression& call);
  Operand EvaluateQuery(const Expression& call, Query query);
  Operand EvaluateChoice(Site& site, const std::vector<const Expression*>& arguments);
  Operand EvaluateLogic(Site& site, const Function& function,
                        const std::vector<const Expression*>& arguments);

  void FillArray(const Expression& list, const DataType& type, std::vector<Value>& slots);
  void FillStructure(const Expression& structure, const DataType& type, std::vector<Value>& slots);

  const Frame& frame_;
  Diagnostics& diagnostics_;
  Emitter emitter_;
  std::vector<Place> temporaries_;
  std::vector<std::string> undeclared_;  // their declarations had errors, so their uses are not reported too
  bool failed_ = false;
};

// The function about time that has this name, in upper case.
std::optional<Query> FindQuery(std::string_view name);

}  // namespace takt::st
