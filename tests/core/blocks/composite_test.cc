#include "tests/core/blocks/bench.h"

namespace takt {
namespace {

const std::string kCompositeTypes = R"(
types:
  cascade:
    inputs: {wanted: lreal}
    parameters: {gain: lreal, ti: {type: lreal, initial: 1}}
    blocks:
      inner: {type: series_pi, kp: 2 * gain, ti: ti, in: wanted}
    outputs: {out: inner.out, high: {type: bool, value: inner.out > 5}}
  series_pi:
    inputs: {error: lreal, bias: {type: lreal, initial: 0.5}}
    parameters: {kp: lreal, ti: lreal}
    blocks:
      pi: {type: pid, kp: kp, ki: kp / ti, min: -100, max: 100 * kp, in: {setpoint: error, measured: 0}}
    outputs: {out: pi.out + bias}
  late:
    inputs: {value: lreal}
    blocks: {d: {type: delay, in: value}}
    outputs: {old: d.out, fresh: value}
blocks:
)";

TEST(CompositeBlock, NestsAndGivesEachInstanceItsOwnParametersAndState) {
  Bench bench(kCompositeTypes +
              "  a: {type: cascade, gain: 1, in: x}\n  b: {type: cascade, gain: 5, ti: 0.5, in: x}");
  EXPECT_THAT(bench.Trace("a.out", {{"x", {1, 1}}}), Gives({2.7, 2.9}));
  EXPECT_NEAR(bench["b.out"], 14.5, 1e-12);
  EXPECT_EQ(bench["a.high"], 0);
  EXPECT_EQ(bench["b.high"], 1);
}

TEST(CompositeBlock, TuningReachesTheBlocksInsideAndObeysTheirRules) {
  Bench bench(kCompositeTypes + "  a: {type: cascade, gain: 1, in: x}");
  EXPECT_EQ(bench.Tune("a.gain", -1), "block 'a.inner.pi': min is above max");
  EXPECT_THAT(bench.Tune("a.ti", 0), testing::HasSubstr("in the parameter on line 13"));
  EXPECT_EQ(bench.Tune("a.inner.pi.kp", 1), "no such parameter");
  EXPECT_EQ(bench.Tune("a.inner.pi.kd", 1), "");
  EXPECT_EQ(bench.Tune("a.gain", 2), "");
  EXPECT_THAT(bench.Trace("a.out", {{"x", {1}}}), Gives({4.9}));
}

TEST(CompositeBlock, ADelayInsideBreaksALoopOutside) {
  EXPECT_THAT(Bench(kCompositeTypes + "  a: {type: late, in: a.old + 1}").Run("a.fresh", 3),
              Gives({1, 2, 3}));
}

TEST(CompositeBlock, EachMistakeGivesOneErrorEvenInATypeThatIsNotUsed) {
  ExpectRefused({
      {kCompositeTypes + "  a: {type: late, in: a.fresh}", "algebraic loop"},
      {kCompositeTypes + "  a: {type: cascade, in: x}", "block 'a' needs 'gain'"},
      {kCompositeTypes + "  a: {type: cascade, gain: -1, in: x}", "block 'a.inner.pi': min is above max"},
      {kCompositeTypes + "  a: {type: cascade, gain: 1, ti: 0, in: x}", "a.inner.pi.ki: "},
      {"types: {c: {outputs: {out: x}}}\nblocks: {}", "f:1:28: unknown name 'x' in block type 'c'"},
      {"types: {c: {outputs: {out: x}}}\nblocks: {a: {type: c}, b: {type: c}}", "unknown name 'x'"},
      {"types: {c: {outputs: {out: {type: time, value: age(s)}}}}\nblocks: {}", "cannot ask about a signal"},
      {"types: {c: {blocks: {b: {type: c}}, outputs: {}}}\nblocks: {a: {type: c}}",
       "block type 'c' contains itself"},
      {"types: {pid: {outputs: {}}}\nblocks: {}", "there is already a block type 'pid'"},
      {"types: {c: {inputs: {a: lreal}, parameters: {a: lreal}, outputs: {}}}\nblocks: {}",
       "uses the name 'a' twice"},
      {"types: {c: {inputs: {a: lreal}, blocks: {a: {type: step, at: 1s}}, outputs: {}}}\nblocks: {}",
       "'a' is taken"},
      {"types: {c: {inputs: {a: time}, blocks: {b: {type: step, at: a}}, outputs: {}}}\nblocks: {}",
       "'a' is not a parameter"},
  });
}

TEST(CompositeBlock, TypesThatNestTooDeeplyAreRefused) {
  std::string text = "blocks: {}\ntypes:\n";
  for (int i = 0; i < 300; ++i) {
    text += "  c" + std::to_string(i) + ": {blocks: {b: {type: c" + std::to_string(i + 1) +
            "}, d: {type: c300}}, outputs: {}}\n";
  }
  EXPECT_THAT(Bench(text + "  c300: {outputs: {}}").Errors(),
              testing::Contains(testing::HasSubstr("nest too deeply")));
}

}  // namespace
}  // namespace takt
