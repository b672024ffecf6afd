// The IEC 61131-3 bistables, with the standard's port names: a 1 marks the input that wins.
#include "core/blocks/block.h"

namespace takt {

BlockType SrBlock() {
  return {
      .name = "sr",
      .group = "IEC 61131-3",
      .summary = "Set-dominant bistable (SR).",
      .inputs = {{"s1", Type::kBool, "sets"}, {"r", Type::kBool, "resets"}},
      .outputs = {{"q1", Type::kBool, "the state"}},
      .equations = "q1 = s1 OR (NOT r AND q1)",
      .example = "alarm: {type: sr, in: {s1: now() = T#1s, r: now() > T#5s}}",
      .make =
          [](BlockSetup& setup) {
            return MakeBlock(4,
                             [s1 = setup.Slot("s1"), r = setup.Slot("r"), q1 = setup.Slot("q1")](Memory m) {
                               m[q1] = Value::Bool(m[s1].boolean() || (!m[r].boolean() && m[q1].boolean()));
                             });
          },
  };
}

BlockType RsBlock() {
  return {
      .name = "rs",
      .group = "IEC 61131-3",
      .summary = "Reset-dominant bistable (RS).",
      .inputs = {{"s", Type::kBool, "sets"}, {"r1", Type::kBool, "resets"}},
      .outputs = {{"q1", Type::kBool, "the state"}},
      .equations = "q1 = NOT r1 AND (s OR q1)",
      .example = "motor: {type: rs, in: {s: now() = T#1s, r1: now() > T#5s}}",
      .make =
          [](BlockSetup& setup) {
            return MakeBlock(4,
                             [s = setup.Slot("s"), r1 = setup.Slot("r1"), q1 = setup.Slot("q1")](Memory m) {
                               m[q1] = Value::Bool(!m[r1].boolean() && (m[s].boolean() || m[q1].boolean()));
                             });
          },
  };
}

}  // namespace takt
