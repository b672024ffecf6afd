// What `takt apply` does to a loop.
#include <gtest/gtest.h>

#include "tests/campaign/counting_loop.h"

namespace takt::campaign {
namespace {

// The writes of the 40 ms from `at`, when the file is changed so at that instant.
std::vector<std::int64_t> WritesAfter(const std::string& old, const std::string& with, int at = 100) {
  CountingLoop loop;
  loop.RunUntil(50);
  loop.rig.Apply(LoadWithProbes(testing::Replaced(kCountingLoop, old, with)), CountingLoop::At(at));
  loop.RunUntil(at + 40);
  std::vector<std::int64_t> writes;
  for (auto write = loop.written.lower_bound(CountingLoop::At(at)); write != loop.written.end(); ++write)
    writes.push_back(write->second);
  return writes;
}

using Writes = std::vector<std::int64_t>;

TEST(Succession, AnUntouchedLoopMissesNothingAtWhateverStageItIs) {
  for (int at = 99; at <= 108; ++at) {
    EXPECT_EQ(WritesAfter("y: {n: lint}}", "y: {n: lint}, z: {n: lint}}", at), (Writes{11, 12, 13, 14}))
        << at;
  }
}

TEST(Succession, ABlockKeepsItsStateUnderNewParametersAndNewWiring) {
  EXPECT_EQ(WritesAfter("stride: 1.0", "stride: 5.0"), (Writes{15, 20, 25, 30}));
  EXPECT_EQ(WritesAfter("0 * x.n", "0 * x.n + 100"), (Writes{111, 112, 113, 114}));
  EXPECT_EQ(WritesAfter("blocks: {", "blocks: {ahead: {type: delay, in: {in: 1.0}}, "),
            (Writes{11, 12, 13, 14}));
}

TEST(Succession, ABlockWithOtherCodeStartsAfresh) {
  EXPECT_EQ(WritesAfter("n := n + ", "n := n + 1 + "), (Writes{2, 4, 6, 8}));
}

TEST(Succession, ANewPeriodTakesEffectWithoutAMiss) {
  EXPECT_EQ(WritesAfter("period: 10ms", "period: 20ms"), (Writes{11, 12}));
}

TEST(Succession, AnOutputThatNothingDrivesAnyMoreGoesSafe) {
  EXPECT_EQ(WritesAfter("io.runs: {value: y.n, safe: -1}", "io.sum: {value: y.n, safe: -1}"),
            (Writes{-1, 11, 12, 13, 14}));
}

TEST(Succession, NoOutputComesFromTheInitialValueOfARenamedSignalOrVariable) {
  const auto text = [](const std::string& signal, const std::string& variable, const std::string& more) {
    std::string file = testing::Replaced(kCountingLoop, "y: {n: lint}}",
                                         "y: {n: lint}, " + signal + ": {" + more + variable + ": lint}}");
    file = testing::Replaced(file, "count.n + 0", signal + "." + variable + " + 0");
    return file + "  station: {node: b, period: 50ms, outputs: {" +
           (more.empty() ? "" : signal + ".more: 1, ") + signal + "." + variable + ": 50}}\n";
  };
  for (const auto& [next, misses] : {std::pair(text("aim", "n", ""), true),
                                     {text("goal", "m", ""), true},
                                     {text("goal", "n", "more: lint, "), false}}) {
    CountingLoop loop(text("goal", "n", ""));
    loop.RunUntil(90);
    loop.written.clear();
    loop.rig.Apply(LoadWithProbes(next), CountingLoop::At(100));
    loop.RunUntil(300);
    for (const auto& [at, value] : loop.written) EXPECT_TRUE(value == 50 || (misses && value == -1)) << next;
    EXPECT_EQ(loop.written.rbegin()->second, 50);
  }
}

TEST(Succession, ANewReplicaTakesTheStateOfTheOld) {
  CountingLoop loop(testing::Replaced(kCountingLoop, "[a, b]", "a"));
  loop.RunUntil(50);
  loop.rig.Apply(LoadWithProbes(kCountingLoop), CountingLoop::At(100));
  loop.RunUntil(200);
  loop.world.Crash(CountingLoop::kA);
  loop.RunUntil(300);
  EXPECT_TRUE(loop.CountedUntil(300));
  EXPECT_EQ(loop.Noticed(CountingLoop::kField, event::Notice::Kind::kReplicasDisagree), 0);
}

}  // namespace
}  // namespace takt::campaign
