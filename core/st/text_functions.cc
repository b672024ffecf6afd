#include <algorithm>
#include <array>

#include "core/st/functions.h"
#include "core/st/routines.h"
#include "core/st/text_routines.h"

namespace takt::st {
namespace {

// Builds a function's result from pieces of its arguments, of which the first `strings` are strings and the
// others counts and positions.
class Splice {
 public:
  Splice(Emitter& emitter, Site& site, std::size_t strings) : emitter_(emitter), where_(site.where) {
    DataType type = DataType::Text(Kind::kString, 0);
    for (std::size_t i = 0; i < site.arguments.size(); ++i) {
      Operand& argument = site.arguments[i];
      if (i >= strings) {
        Require(site, argument, IsWhole, "a whole number here");
        argument = Convert(emitter, argument, Kind::kLint, where_);
        continue;
      }
      Require(site, argument, IsText, "strings");
      type = DataType::Text(std::max(type.kind, argument.kind()),
                            std::min(type.capacity + argument.type.capacity, kMaxCapacity));
    }
    result_ = emitter.Temporary(type, where_);
    emitter.Move(result_.at, type, {.where = where_});  // the constant zero is an empty string
  }

  Operand Number(std::int64_t number) { return emitter_.Constant(Kind::kLint, {number}, where_); }
  Operand Plus(const Operand& a, const Operand& b) {
    return emitter_.Compute({Op::kAdd}, Kind::kLint, where_, a, b);
  }
  Operand Minus(const Operand& a, const Operand& b) {
    return emitter_.Compute({Op::kSubtract}, Kind::kLint, where_, a, b);
  }
  Operand Length(const Operand& text) const { return {Kind::kLint, text.at, where_}; }
  Operand AtMost(const Operand& a, const Operand& b) {
    return emitter_.Call(routine::Extreme, kLess, Kind::kLint, where_, a, b);
  }

  void Whole(const Operand& text) { Append(routine::AppendText, text, {}, {}); }
  void Slice(const Operand& text, const Operand& count, const Operand& position) {
    Append(routine::AppendSlice, text, count, position);
  }
  void Before(const Operand& text, const Operand& position) {
    Slice(text, Minus(position, Number(1)), Number(1));
  }
  void From(const Operand& text, const Operand& position) {
    Slice(text, Remaining(text, position), position);
  }
  // How many characters there are from `position` on.
  Operand Remaining(const Operand& text, const Operand& position) {
    return Minus(Plus(Length(text), Number(1)), position);
  }

  const Operand& result() const { return result_; }

 private:
  void Append(Routine append, const Operand& text, const Operand& b, const Operand& c) {
    emitter_.Emit({.n = result_.type.capacity,
                   .result = result_.at,
                   .a = text.at,
                   .b = b.at,
                   .c = c.at,
                   .routine = append},
                  where_, text.type.size());
  }

  Emitter& emitter_;
  Location where_;
  Operand result_;
};

Operand LengthOf(Emitter& /*emitter*/, Site& site) {
  Require(site, site.arguments[0], IsText, "a string");
  return {.type = Kind::kLint, .at = site.arguments[0].at, .where = site.where, .untyped = true};
}

Operand Found(Emitter& emitter, Site& site) {
  for (const Operand& argument : site.arguments) Require(site, argument, IsText, "strings");
  Operand position =
      emitter.Call(routine::FindText, 0, Kind::kLint, site.where, site.arguments[0], site.arguments[1]);
  position.untyped = true;
  return position;
}

Operand Concatenated(Emitter& emitter, Site& site) {
  Splice splice(emitter, site, site.arguments.size());
  for (const Operand& text : site.arguments) splice.Whole(text);
  return splice.result();
}

// LEFT, RIGHT and MID give as many characters as there are.
Operand Excerpt(Emitter& emitter, Site& site) {
  Splice splice(emitter, site, 1);
  const Operand& text = site.arguments[0];
  const Operand first = site.name == "MID" ? site.arguments[2] : splice.Number(1);
  const Operand count = splice.AtMost(site.arguments[1], splice.Remaining(text, first));
  splice.Slice(text, count, site.name == "RIGHT" ? splice.Remaining(text, count) : first);
  return splice.result();
}

Operand Inserted(Emitter& emitter, Site& site) {
  Splice splice(emitter, site, 2);
  const Operand position = splice.Plus(site.arguments[2], splice.Number(1));
  splice.Before(site.arguments[0], position);
  splice.Whole(site.arguments[1]);
  splice.From(site.arguments[0], position);
  return splice.result();
}

// DELETE is REPLACE with nothing.
Operand Replaced(Emitter& emitter, Site& site) {
  const std::size_t strings = site.arguments.size() - 2;
  Splice splice(emitter, site, strings);
  const Operand& text = site.arguments[0];
  const Operand& position = site.arguments[strings + 1];
  const Operand count = emitter.Call(routine::Narrow, 0, Kind::kUlint, site.where, site.arguments[strings]);
  splice.Before(text, position);
  if (strings == 2) splice.Whole(site.arguments[1]);
  splice.From(text, splice.Plus(position, splice.AtMost(count, splice.Remaining(text, position))));
  return splice.result();
}

constexpr auto kTextFunctions = std::to_array<Function>({
    {"LEN", "IN", LengthOf},
    {"FIND", "IN1 IN2", Found},
    {"CONCAT", "IN1 IN2 ...", Concatenated},
    {"LEFT", "IN L", Excerpt},
    {"RIGHT", "IN L", Excerpt},
    {"MID", "IN L P", Excerpt},
    {"INSERT", "IN1 IN2 P", Inserted},
    {"DELETE", "IN L P", Replaced},
    {"REPLACE", "IN1 IN2 L P", Replaced},
});

}  // namespace

std::span<const Function> TextFunctions() { return kTextFunctions; }

}  // namespace takt::st
