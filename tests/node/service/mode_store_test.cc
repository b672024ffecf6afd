#include "node/service/mode_store.h"

#include <gmock/gmock.h>

#include <filesystem>

#include "lib/platform/file.h"
#include "tests/core/load/loaded.h"
#include "tests/test_folder.h"

namespace takt {
namespace {

class ModeStoreTest : public ::testing::Test {
 protected:
  Event Mode(std::int64_t number, std::int64_t nanos) const {
    return event::Published{*FindByName(plan_->signals, "oven"), 0, AtNanos(nanos), Value::Integer(number)};
  }
  std::string Stored() const { return ReadWholeFile(path_).value.value_or("nothing"); }

  const std::shared_ptr<const Plan> plan_ = testing::MustLoad(R"(
takt: 1
name: stored
nodes: {here: {}}
signals: {s: {v: lreal}}
actors: {source: {node: here, period: 10ms, outputs: {s.v: 1}}}
modes: {oven: {node: here, period: 10ms, states: {heating: {}, tripped: {}}}}
)");
  const testing::TestFolder folder_;
  const std::string path_ = folder_ / "here.modes";
};

TEST_F(ModeStoreTest, TheLastOfManyQuickChangesIsWrittenBeforeTheEnd) {
  {
    ModeStore store(path_, *plan_, 0);
    for (std::int64_t count = 0; count < 1000; ++count) store.Add({Mode(count % 2, count)});
  }
  EXPECT_EQ(Stored(), "takt modes 1\noven tripped 999\nend\n");
  const std::vector<RecalledMode> recalled = ModeStore(path_, *plan_, 0).Recall({});
  ASSERT_EQ(recalled.size(), 1);
  EXPECT_EQ(plan_->signals[recalled[0].note].name, "oven@here");
  EXPECT_EQ(recalled[0].mode, 1);
  EXPECT_EQ(recalled[0].as_of, AtNanos(999));
}

TEST_F(ModeStoreTest, AModeThatStaysIsWrittenAgainOnlyAfterAStepBackOfTheClock) {
  ModeStore(path_, *plan_, 0).Add({Mode(1, 50), Mode(1, 60)});
  EXPECT_EQ(Stored(), "takt modes 1\noven tripped 50\nend\n");
  ModeStore(path_, *plan_, 0).Add({Mode(1, 50), Mode(1, 20), Mode(1, 30)});
  EXPECT_EQ(Stored(), "takt modes 1\noven tripped 20\nend\n");
}

TEST(ModeFile, IsDamagedWhereverItIsCut) {
  const std::string text = FormatModeFile({{"oven", "tripped", AtNanos(1200)}, {"end", "end", AtNanos(7)}});
  EXPECT_EQ(ParseModeFile(text).value.value().size(), 2);
  for (std::size_t size = 0; size < text.size(); ++size)
    EXPECT_EQ(ParseModeFile(text.substr(0, size)).error, "it is damaged") << size;
}

TEST(ModeFile, IsDamagedByAnImpossibleInstantOrName) {
  for (const std::string line : {"a b 9000000000000000000", "a b 99999999999999999999", "a b c", "a \x1b 1"})
    EXPECT_EQ(ParseModeFile("takt modes 1\n" + line + "\nend\n").error, "it is damaged") << line;
}

}  // namespace
}  // namespace takt
