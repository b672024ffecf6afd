#include "core/properties/formula.h"

#include <functional>

#include "tests/sim/generated_system.h"

namespace takt::testing {
namespace {

using Word = std::vector<Letter>;  // whose last letter stands for ever

// A formula, with its meaning straight from the definitions.
struct DefinedFormula {
  std::string text;
  std::function<bool(const Word&, std::size_t)> holds;
};

bool HoldsUntil(const DefinedFormula& a, const DefinedFormula& b, const Word& word, std::size_t at,
                bool at_rest) {
  for (; at < word.size(); ++at) {
    if (b.holds(word, at)) return true;
    if (!a.holds(word, at)) return false;
  }
  return at_rest;
}

DefinedFormula DrawFormula(int depth) {
  if (depth == 0) {
    const int bit = Pick(0, 2);
    return {std::string(1, static_cast<char>('a' + bit)),
            [bit](const Word& word, std::size_t at) { return (word[at] >> bit & 1U) != 0; }};
  }
  const DefinedFormula a = DrawFormula(Pick(0, depth - 1));
  const DefinedFormula b = DrawFormula(depth - 1);
  const DefinedFormula yes{"", [](const Word& /*word*/, std::size_t /*at*/) { return true; }};
  const auto negated = [](const DefinedFormula& f) {
    return DefinedFormula{"", [f](const Word& w, std::size_t at) { return !f.holds(w, at); }};
  };
  const auto binary = [&](const char* op) { return fmt::format("({} {} {})", a.text, op, b.text); };
  const std::vector<DefinedFormula> forms{
      {"!" + b.text, negated(b).holds},
      {"X " + b.text,
       [=](const Word& w, std::size_t at) { return b.holds(w, std::min(at + 1, w.size() - 1)); }},
      {"F " + b.text, [=](const Word& w, std::size_t at) { return HoldsUntil(yes, b, w, at, false); }},
      {"G " + b.text,
       [=](const Word& w, std::size_t at) { return !HoldsUntil(yes, negated(b), w, at, false); }},
      {binary("U"), [=](const Word& w, std::size_t at) { return HoldsUntil(a, b, w, at, false); }},
      {binary("W"), [=](const Word& w, std::size_t at) { return HoldsUntil(a, b, w, at, true); }},
      {binary("R"),
       [=](const Word& w, std::size_t at) { return !HoldsUntil(negated(a), negated(b), w, at, false); }},
      {binary("&&"), [=](const Word& w, std::size_t at) { return a.holds(w, at) && b.holds(w, at); }},
      {binary("or"), [=](const Word& w, std::size_t at) { return a.holds(w, at) || b.holds(w, at); }},
      {binary("->"), [=](const Word& w, std::size_t at) { return !a.holds(w, at) || b.holds(w, at); }},
      {binary("<->"), [=](const Word& w, std::size_t at) { return a.holds(w, at) == b.holds(w, at); }}};
  return forms[static_cast<std::size_t>(Pick(0, static_cast<int>(forms.size()) - 1))];
}

bool FormulaAccepts(const std::string& text, const Word& word) {
  Diagnostics diagnostics;
  diagnostics.AddFile("formula");
  const Formula formula =
      Formula::Parse(
          {text, {0, 1, 1}}, [](const SourceText& name) { return static_cast<Index>(name.text[0] - 'a'); },
          diagnostics)
          .value();
  Formula::Obligations obligations = Formula::Initial();
  for (const Letter letter : word) obligations = formula.After(obligations, letter);
  return formula.MetAtRest(obligations, word.back());
}

TEST(Formula, ProgressionAgreesWithTheDefinitionsOfTheOperators) {
  EXPECT_TRUE(HoldsForSeeded(1000, [] {
    const DefinedFormula formula = DrawFormula(Pick(1, 4));
    Word word(static_cast<std::size_t>(Pick(1, 7)));
    for (Letter& letter : word) letter = static_cast<Letter>(Pick(0, 7));
    RC_LOG() << formula.text;
    RC_ASSERT(FormulaAccepts(formula.text, word) == formula.holds(word, 0));
  }));
}

TEST(Formula, OperatorsBindAsDocumentedInEachSpelling) {
  for (const auto& [terse, plain] : {std::pair("a -> b -> c", "a -> (b -> c)"),
                                     {"a || b && c", "a OR (b AND c)"},
                                     {"a & b U c", "a and (b until c)"},
                                     {"!a U b", "(NOT a) U b"},
                                     {"[]a -> <>b", "(always a) implies (eventually b)"},
                                     {"a | b -> c <-> a", "((a | b) -> c) <-> a"},
                                     {"X a V b", "(next a) R b"},
                                     {"true U a", "FALSE || F a"}}) {
    for (Letter letters = 0; letters < 512; ++letters) {
      const Word word{letters & 7U, letters >> 3U & 7U, letters >> 6U};
      ASSERT_EQ(FormulaAccepts(terse, word), FormulaAccepts(plain, word)) << terse;
    }
  }
}

}  // namespace
}  // namespace takt::testing
