// The IEC 61131-3 counters, for dint.
#include <limits>

#include "core/blocks/block.h"

namespace takt {
namespace {

class CounterEdge {
 public:
  CounterEdge(BlockSetup& setup, std::string_view input)
      : in_(setup.Slot(input)), was_(setup.layout().Allocate()) {}

  bool Rose(Memory m) const { return !std::exchange(m[was_], m[in_]).boolean() && m[in_].boolean(); }

 private:
  Index in_, was_;
};

std::unique_ptr<Block> MakeUpCounter(BlockSetup& setup) {
  return MakeBlock(10, [edge = CounterEdge(setup, "cu"), r = setup.Slot("r"), pv = setup.Slot("pv"),
                        q = setup.Slot("q"), cv = setup.Slot("cv")](Memory m) {
    if (edge.Rose(m) && m[cv].integer() < std::numeric_limits<std::int32_t>::max()) ++m[cv].bits;
    if (m[r].boolean()) m[cv] = {};
    m[q] = Value::Bool(m[cv].integer() >= m[pv].integer());
  });
}

std::unique_ptr<Block> MakeDownCounter(BlockSetup& setup) {
  return MakeBlock(10, [edge = CounterEdge(setup, "cd"), ld = setup.Slot("ld"), pv = setup.Slot("pv"),
                        q = setup.Slot("q"), cv = setup.Slot("cv")](Memory m) {
    if (edge.Rose(m) && m[cv].integer() > std::numeric_limits<std::int32_t>::min()) --m[cv].bits;
    if (m[ld].boolean()) m[cv] = m[pv];
    m[q] = Value::Bool(m[cv].integer() <= 0);
  });
}

}  // namespace

BlockType CtuBlock() {
  return {
      .name = "ctu",
      .group = "IEC 61131-3",
      .summary = "Up-counter (CTU).",
      .inputs = {{"cu", Type::kBool, "counts at each rising edge"},
                 {"r", Type::kBool, "resets the count", "false"}},
      .outputs = {{"q", Type::kBool, "whether the count has reached `pv`"}, {"cv", Type::kDint, "the count"}},
      .parameters = {{"pv", Type::kDint, "preset value"}},
      .equations = "cv = 0 if r, else cv + 1 if cu rose, up to the largest dint\nq  = cv >= pv",
      .example = "eye: {type: square, period: 1s}\nparts: {type: ctu, pv: 12, in: eye.q}",
      .make = MakeUpCounter,
  };
}

BlockType CtdBlock() {
  return {
      .name = "ctd",
      .group = "IEC 61131-3",
      .summary = "Down-counter (CTD).",
      .inputs = {{"cd", Type::kBool, "counts down at each rising edge"}, {"ld", Type::kBool, "loads `pv`"}},
      .outputs = {{"q", Type::kBool, "whether the count has reached zero"}, {"cv", Type::kDint, "the count"}},
      .parameters = {{"pv", Type::kDint, "preset value"}},
      .equations = "cv = pv if ld, else cv - 1 if cd rose, down to the smallest dint\nq  = cv <= 0",
      .notes = "The count is zero, and `q` true, until the first load.",
      .example =
          "eye: {type: square, period: 1s}\nleft: {type: ctd, pv: 12, in: {cd: eye.q, ld: now() < T#1s}}",
      .make = MakeDownCounter,
  };
}

}  // namespace takt
