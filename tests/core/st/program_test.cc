#include "core/st/program.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <array>

#include "core/st/compile.h"
#include "core/st/lexer.h"
#include "core/text.h"

namespace takt::st {
namespace {

// Slot 0 is the target, slot 1 every variable and slot 2 every answer.
class RecordingScope : public Scope {
 public:
  std::optional<Symbol> Variable(const Name& name) override {
    asked.push_back(Join(name.parts, "."));
    return Symbol{Type::kLreal, 1};
  }
  std::optional<Symbol> Ask(Query query, const Name& signal) override {
    asked.push_back(std::to_string(static_cast<int>(query)) + Join(signal.parts, "."));
    return Symbol{query >= Query::kStale ? Type::kBool : Type::kTime, 2};
  }

  std::vector<std::string> asked;
};

TEST(Program, AsksItsScopeForNamesAndTimes) {
  RecordingScope scope;
  Diagnostics diagnostics;
  const SourceText source{
      "SEL(stale(exit) OR NOT Fresh(b), 0, exit.not * ((now() - birth(c) + age(d) + updated(e)) / dt()))"};
  const std::optional<Program> program =
      CompileAssignment(source, {Type::kLreal, 0}, "y", scope, diagnostics);
  ASSERT_TRUE(program) << Join(diagnostics.Lines(), "\n");
  EXPECT_THAT(scope.asked, testing::ElementsAre("5exit", "6b", "exit.not", "0", "3c", "2d", "4e", "1"));
  std::array<Value, 3> memory{Value{}, Value::Real(1.5), Value{1}};
  EXPECT_FALSE(program->Run(memory));
  EXPECT_EQ(memory[0].real(), 3.0);
}

TEST(Program, AFaultLeavesTheTargetAlone) {
  RecordingScope scope;
  Diagnostics diagnostics;
  const Program program =
      CompileAssignment({"x * x", {0, 4, 9}}, {Type::kLreal, 0}, "y", scope, diagnostics).value();
  std::array<Value, 2> memory{Value::Real(7), Value::Real(1e200)};
  EXPECT_EQ(program.Run(memory).where, (Location{0, 4, 11}));
  EXPECT_EQ(memory[0].real(), 7);
}

TEST(Program, NamesInListsWhatIsReadEvenInBrokenText) {
  std::vector<std::string> names;
  for (const Name& name :
       NamesIn({"LIMIT(MN := a.b.c, IN := T#1s ? NOT d.mod, MX := age(e) + TRUE + f.w.3 + g."})) {
    names.push_back(Join(name.parts, "."));
  }
  EXPECT_THAT(names, testing::ElementsAre("a.b.c", "d.mod", "f.w", "g"));
}

TEST(Program, OnlyOperatorsAndLiteralsAreReserved) {
  for (const char* word : {"and", "Mod", "TRUE"}) EXPECT_TRUE(IsReserved(word)) << word;
  for (const char* word : {"limit", "exit", "time"}) EXPECT_FALSE(IsReserved(word)) << word;
}

}  // namespace
}  // namespace takt::st
