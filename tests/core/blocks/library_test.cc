#include <numeric>

#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

struct BlockTable {
  std::string block;
  std::string port;
  std::map<std::string, Bench::Numbers> inputs;  // a release every 100 ms
  Bench::Numbers expected;
};

void ExpectTables(const std::vector<BlockTable>& tables) {
  for (const BlockTable& table : tables) {
    for (const Instant start : {kOrigin, AtNanos(1'800'000'000'000'000'000)}) {
      Bench bench("b: {type: " + table.block + "}");
      bench.now = start;
      const Bench::Numbers trace = table.inputs.empty() ? bench.Run("b." + table.port, table.expected.size())
                                                        : bench.Trace("b." + table.port, table.inputs);
      EXPECT_THAT(trace, Gives(table.expected))
          << table.block << ", port " << table.port << ", from " << Nanos(start);
    }
  }
}

TEST(BlockLibrary, TimersFollowTheStandardsTimingDiagrams) {
  const Bench::Numbers in{0, 1, 1, 0, 1, 1, 1, 1, 0, 0, 0, 0};
  ExpectTables({
      {"ton, pt: 200ms, in: p", "q", {{"p", in}}, {0, 0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0}},
      {"ton, pt: 200ms, in: p", "et", {{"p", in}}, {0, 0, .1, 0, 0, .1, .2, .2, 0, 0, 0, 0}},
      {"ton, pt: 0s, in: p", "q", {{"p", in}}, in},
      {"tof, pt: 200ms, in: p", "q", {{"p", in}}, {0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0, 0}},
      {"tof, pt: 200ms, in: p", "et", {{"p", in}}, {0, 0, 0, 0, 0, 0, 0, 0, 0, .1, .2, .2}},
      {"tp, pt: 200ms, in: p", "q", {{"p", in}}, {0, 1, 1, 0, 1, 1, 0, 0, 0, 0, 0, 0}},
      {"tp, pt: 200ms, in: p", "et", {{"p", in}}, {0, 0, .1, 0, 0, .1, .2, .2, 0, 0, 0, 0}},
      {"tp, pt: 400ms, in: p", "q", {{"p", in}}, {0, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0}},
  });
}

TEST(BlockLibrary, CountersEdgesAndBistablesFollowTheStandard) {
  const std::map<std::string, Bench::Numbers> count{{"p", {1, 1, 0, 1, 0, 1, 0, 1, 1}},
                                                    {"q", {0, 0, 0, 0, 0, 0, 0, 1, 0}}};
  const std::map<std::string, Bench::Numbers> latch{{"p", {0, 1, 0, 1, 0, 0}}, {"q", {0, 0, 0, 1, 0, 1}}};
  ExpectTables({
      {"ctu, pv: 2, in: {cu: p, r: q}", "cv", count, {1, 1, 1, 2, 2, 3, 3, 0, 0}},
      {"ctu, pv: 2, in: {cu: p, r: q}", "q", count, {0, 0, 0, 1, 1, 1, 1, 0, 0}},
      {"ctd, pv: 2, in: {cd: p, ld: q}", "cv", count, {-1, -1, -1, -2, -2, -3, -3, 2, 2}},
      {"ctd, pv: 1, in: {cd: p, ld: q}", "q", {{"p", {0, 0, 1}}, {"q", {1, 0, 0}}}, {0, 0, 1}},
      {"ctd, pv: -2147483648, in: {cd: p, ld: q}", "cv", {{"p", {0, 1}}, {"q", {1, 0}}}, {-0x1p31, -0x1p31}},
      {"r_trig, in: p", "q", {{"p", {1, 1, 0, 1}}}, {1, 0, 0, 1}},
      {"f_trig, in: p", "q", {{"p", {0, 0, 1, 0}}}, {1, 0, 0, 1}},
      {"sr, in: {s1: p, r: q}", "q1", latch, {0, 1, 1, 1, 1, 0}},
      {"rs, in: {s: p, r1: q}", "q1", latch, {0, 1, 1, 0, 0, 0}},
  });
}

TEST(BlockLibrary, NonlinearBlocksGiveTheirEquations) {
  ExpectTables({
      {"dead_band, band: 1, in: x", "out", {{"x", {-3, -1, 0.5, 1, 2.5}}}, {-2, 0, 0, 0, 1.5}},
      {"hysteresis, low: 1, high: 2, in: x", "out", {{"x", {1.5, 2, 2.1, 1, 0.9}}}, {0, 0, 1, 1, 0}},
      {"hysteresis, low: 1, high: 2, initial: true, in: x", "out", {{"x", {1.5}}}, {1}},
      {"rate_limit, rise: 10, fall: 20, in: x", "out", {{"x", {2.5, 2.5, 2.5, -9, 0}}}, {1, 2, 2.5, 0.5, 0}},
      {"rate_limit, rise: 10, fall: 10, initial: input, in: x", "out", {{"x", {7, 9}}}, {7, 8}},
      {"low_pass, tau: 1s, in: x", "out", {{"x", {20, 20}}}, {20, 20}},
      {"low_pass, tau: 0s, in: x", "out", {{"x", {1, 5}}}, {1, 5}},
      {"moving_average, samples: 2, in: x",
       "out",
       {{"x", {4, 2, 0x1p80, 0, 1, 1}}},
       {4, 3, 0x1p79, 0x1p79, 0.5, 1}},
      {"integrator, initial: 1, max: 2.5, in: {in: x, reset: r}",
       "out",
       {{"x", {10, 10, -10, 10}}, {"r", {0, 0, 0, 1}}},
       {2, 2.5, 1.5, 1}},
      {"lookup, x: [0, 1], y: [5, 7], between: hold, in: x", "out", {{"x", {-1, 0.9, 1, 2}}}, {5, 5, 7, 7}},
      {"transfer_function, num: [1], den: [1, 0], in: b.out + 1", "out", {}, {0, 1, 2}},
      {"state_space, a: [[0]], b: [[1]], c: [[1]], initial: [3], in: 2 * b.out", "out", {}, {3, 6, 12}},
  });
}

TEST(BlockLibrary, SourcesAreExactEvenDecadesFromTheOrigin) {
  ExpectTables({
      {"square, period: 400ms, high: 9, low: 3", "out", {}, {9, 9, 3, 3, 9}},
      {"square, period: 400ms, duty: 0.25, delay: 100ms", "q", {}, {0, 1, 0, 0, 0, 1}},
      {"square, period: 400ms, delay: 1ns", "q", {}, {0, 1, 1, 0, 0}},
      {"sine, period: 400ms, amplitude: 2, mean: 1", "out", {}, {1, 3, 1, -1, 1}},
      {"step, at: 200ms, from: 1, to: 5", "out", {}, {1, 1, 5, 5}},
      {"ramp, at: 100ms, over: 200ms, from: 4, to: 2", "out", {}, {4, 4, 3, 2, 2}},
  });
}

TEST(BlockLibrary, VotersLeaveOutStaleInputs) {
  const std::string stale = "a_stale: p, b_stale: q, c_stale: r}";
  const std::map<std::string, Bench::Numbers> lost{
      {"p", {0, 1, 0, 0, 1}}, {"q", {0, 0, 1, 0, 0}}, {"r", {0, 0, 0, 1, 1}}};
  ExpectTables({
      {"median, in: {a: 1, b: 9, c: 3, " + stale, "out", lost, {3, 6, 2, 5, 9}},
      {"median, in: {a: 1, b: 9, c: 3, " + stale, "spread", lost, {8, 6, 2, 8, 0}},
      {"median, in: {a: 1, b: 9, c: x}", "out", {{"x", {0, 5, 99}}}, {1, 5, 9}},
      {"voter, in: {a: false, b: true, c: false, " + stale, "out", lost, {0, 1, 0, 1, 1}},
      {"voter, tie: false, in: {a: true, b: false, c: true, " + stale, "out", lost, {1, 0, 1, 0, 0}},
      {"voter, in: {a: true, b: false, c: true, " + stale, "disagree", lost, {1, 1, 0, 1, 0}},
  });
  for (const std::string type : {"median", "voter"}) {
    Bench bench("b: {type: " + type + ", quorum: 2, in: {a: 1, b: 1, c: 1, a_stale: true, b_stale: true}}");
    EXPECT_EQ(bench.Release().kind, FaultKind::kBlock);
  }
}

TEST(BlockLibrary, NoiseIsWhiteWithTheStatedMoments) {
  for (const auto& [distribution, within_sigma] :
       {std::pair<std::string, double>{"normal", 0.68}, {"uniform", 0.577}}) {
    const Bench::Numbers w =
        Bench("b: {type: noise, seed: 1, distribution: " + distribution + "}").Run("b.out", 10'000);
    EXPECT_NEAR(std::reduce(w.begin(), w.end()) / 1e4, 0, 0.04);
    EXPECT_NEAR(std::inner_product(w.begin(), w.end(), w.begin(), 0.0) / 1e4, 1, 0.05);
    EXPECT_NEAR(std::inner_product(w.begin() + 1, w.end(), w.begin(), 0.0) / 1e4, 0, 0.04);
    EXPECT_NEAR(static_cast<double>(std::ranges::count_if(w, [](double v) { return std::abs(v) < 1; })) / 1e4,
                within_sigma, 0.02);
  }
}

TEST(BlockLibrary, NoiseDependsOnTheSeedAndTheInstantAlone) {
  const Bench::Numbers whole = Bench("b: {type: noise, seed: 1}").Run("b.out", 3);
  Bench restarted("b: {type: noise, seed: 1, mean: 5, sigma: 2}");
  restarted.now += 2 * restarted.period;
  EXPECT_THAT(restarted.Run("b.out", 1), Gives({5 + 2 * whole[2]}));
  EXPECT_NE(Bench("b: {type: noise, seed: 2}").Run("b.out", 3), whole);
}

}  // namespace
}  // namespace takt
