#include "tests/core/blocks/bench.h"
#include "tests/core/iec61499/files.h"

namespace takt::iec61499 {
namespace {

const Files& BlockFiles() {
  static const Files files{
      {"lib/Sum.fbt", Simple("IN:UINT K:INT:2 REQ", "OUT:UDINT CNF", "OUT := OUT + IN * INT_TO_UINT(K);")},
      {"lib/Stamp.fbt", Simple("REQ", "B:TIME U:TIME CNF", "B := birth(); U := updated();")}};
  return files;
}

TEST(Iec61499Block, ATypeIsABlockWithItsPorts) {
  Bench bench("sum: {type: iec61499, fb: lib/Sum.fbt, in: {REQ: p, IN: n}}", EnvironmentOf(BlockFiles()));
  EXPECT_THAT(bench.Trace("sum.OUT", {{"p", {1, 0, 1}}, {"n", {1, 50, 3}}}), Gives({2, 2, 8}));
  EXPECT_THAT(bench.Trace("sum.CNF", {{"p", {1, 0}}}), Gives({1, 0}));
  EXPECT_EQ(bench["sum.CNF.count"], 3);
  bench.Set("n", -1);
  EXPECT_EQ(bench.Release().kind, FaultKind::kOutOfRange);
}

TEST(Iec61499Block, ACountReplaysTheEventsThatWereNotSeen) {
  Bench bench("c: {type: iec61499, fb: E_CTU, in: {CU.count: n}}");
  EXPECT_THAT(bench.Trace("c.CV", {{"n", {1, 1, 4, 2, 102}}}), Gives({1, 1, 4, 6, 7}));
  EXPECT_EQ(bench["c.lost_events"], 99);
}

TEST(Iec61499Block, EventsFromOutsideGoByTheirLastUpdateAndKeepTheirTimes) {
  Bench bench(R"(
app:
  type: iec61499
  types: lib
  inputs: {set: event, reset: event}
  network: {latch: E_SR, stamp: Stamp}
  connections: [set -> latch.S, reset -> latch.R, set -> stamp.REQ]
  in: {set: p, reset: p, set.birth: T#1s, set.updated: t, reset.updated: T#3s})",
              EnvironmentOf(BlockFiles()));
  bench.now += std::chrono::seconds(10);
  EXPECT_THAT(bench.Trace("app.latch.Q", {{"p", {1, 1, 1}}, {"t", {2, 4, 3}}}), Gives({0, 1, 0}));
  EXPECT_EQ(bench["app.stamp.B"], 1);
  EXPECT_EQ(bench["app.stamp.U"], 3);
}

TEST(Iec61499Block, TimersKeepTheirGridThroughPausesAndClockSteps) {
  Bench bench(R"(
app:
  type: iec61499
  network: {start: E_RESTART, tick: {fb: E_CYCLE, with: {DT: T#30ms}}}
  connections: [start.COLD -> tick.START])");
  EXPECT_THAT(bench.Run("app.tick.EO.count", 4), Gives({0, 3, 6, 10}));
  bench.now = kOrigin + std::chrono::seconds(3000);
  EXPECT_THAT(bench.Run("app.tick.EO.count", 1),
              Gives({15}));  // one for the pause, and the last period's four
  EXPECT_EQ(bench["app.tick.EO.birth"], 3000);
  bench.now = kOrigin + std::chrono::seconds(5);
  EXPECT_THAT(bench.Run("app.tick.EO.count", 2), Gives({15, 18}));
}

TEST(Iec61499Block, RefusesWhatCannotWork) {
  ExpectRefused(
      {{"b: {type: iec61499}", "needs 'fb'"},
       {"b: {type: iec61499, fb: Missing.fbt}", "cannot read Missing.fbt"},
       {"b: {type: iec61499, fb: E_CTU, in: {CUU: p}}", "did you mean 'CU'"},
       {"b: {type: iec61499, fb: E_CTU, with: {PV: 1}, in: {PV: n}}", "under both"},
       {"b: {type: iec61499, fb: F_ABS, in: {IN: x}}", "give its type"},
       {"b: {type: iec61499, network: {a: E_SR}, connections: [a.EO a.R]}", "is written SOURCE.OUTPUT -> "}});
}

}  // namespace
}  // namespace takt::iec61499
