// Voters over three redundant inputs, which leave out those that are stale.
#include <algorithm>
#include <array>

#include "core/blocks/block.h"

namespace takt {
namespace {

class Ballot {
 public:
  using Votes = std::array<Value, 3>;

  explicit Ballot(BlockSetup& setup)
      : values_{setup.Slot("a"), setup.Slot("b"), setup.Slot("c")},
        stale_{setup.Slot("a_stale"), setup.Slot("b_stale"), setup.Slot("c_stale")},
        quorum_(setup.Slot("quorum")),
        count_(setup.Slot("count")) {
    setup.Require([quorum = quorum_](std::span<const Value> m) -> std::optional<std::string> {
      if (m[quorum].integer() >= 1 && m[quorum].integer() <= 3) return std::nullopt;
      return "quorum must be from 1 to 3";
    });
  }

  // The inputs that are not stale, at the start of `votes`; none if they are too few.
  std::span<Value> Collect(Memory m, Votes& votes) const {
    std::size_t count = 0;
    for (std::size_t i = 0; i < values_.size(); ++i) {
      if (!m[stale_[i]].boolean()) votes[count++] = m[values_[i]];
    }
    m[count_] = Value::Integer(static_cast<std::int64_t>(count));
    return std::span(votes).first(m[count_].integer() < m[quorum_].integer() ? 0 : count);
  }

 private:
  std::array<Index, 3> values_;
  std::array<Index, 3> stale_;
  Index quorum_, count_;
};

BlockType VoterTypeOf(std::string name, Type type) {
  BlockType voter{
      .name = std::move(name),
      .group = "Supervision",
      .outputs = {{"out", type, "the result"}, {"count", Type::kInt, "how many inputs are not stale"}},
      .parameters = {{"quorum", Type::kInt, "with fewer inputs than this, the release is a miss", "1"}},
      .notes =
          "Connect `a_stale` to `stale(s)` when `a` reads the signal `s`, and likewise for `b` and `c`. Any "
          "other "
          "reason to distrust an input can go there too. A stale signal that nothing tests is a miss, as "
          "always.",
  };
  for (const char* input : {"a", "b", "c"})
    voter.inputs.push_back({input, type, "one of the redundant values"});
  for (const std::string input : {"a", "b", "c"}) {
    voter.inputs.push_back({input + "_stale", Type::kBool, "leaves `" + input + "` out", "false"});
  }
  return voter;
}

std::unique_ptr<Block> MakeMedian(BlockSetup& setup) {
  return MakeBlock(
      24,
      [ballot = Ballot(setup), out = setup.Slot("out"), spread = setup.Slot("spread")](Memory m) -> Fault {
        Ballot::Votes room;
        const std::span<Value> votes = ballot.Collect(m, room);
        if (votes.empty()) return {FaultKind::kBlock};
        const double low = std::ranges::min(votes, {}, &Value::real).real();
        const double high = std::ranges::max(votes, {}, &Value::real).real();
        const auto [lesser, greater] = std::minmax({room[0].real(), room[1].real()});
        m[out] = Value::Real(votes.size() == 3 ? std::clamp(room[2].real(), lesser, greater)
                                               : low + (high - low) / 2);
        m[spread] = Value::Real(high - low);
        return {};
      });
}

std::unique_ptr<Block> MakeTwoOutOfThree(BlockSetup& setup) {
  return MakeBlock(20,
                   [ballot = Ballot(setup), out = setup.Slot("out"), disagree = setup.Slot("disagree"),
                    tie = setup.Slot("tie")](Memory m) -> Fault {
                     Ballot::Votes room;
                     const std::span<Value> votes = ballot.Collect(m, room);
                     if (votes.empty()) return {FaultKind::kBlock};
                     const std::ptrdiff_t ayes = std::ranges::count_if(votes, &Value::boolean);
                     const std::ptrdiff_t noes = std::ssize(votes) - ayes;
                     m[out] = ayes == noes ? m[tie] : Value::Bool(ayes > noes);
                     m[disagree] = Value::Bool(ayes > 0 && noes > 0);
                     return {};
                   });
}

}  // namespace

BlockType MedianBlock() {
  BlockType type = VoterTypeOf("median", Type::kLreal);
  type.summary = "The middle one of three measurements, ignoring those that are stale.";
  type.outputs.push_back({"spread", Type::kLreal, "the largest less the smallest of those used"});
  type.equations = "out = the median of three, the mean of two, or the only one";
  type.example = "level: {type: median, quorum: 2, in: {a: 4.9, b: 5.0, c: 12.7}}";
  type.make = MakeMedian;
  return type;
}

BlockType VoterBlock() {
  BlockType type = VoterTypeOf("voter", Type::kBool);
  type.summary = "Two-out-of-three vote, ignoring inputs that are stale.";
  type.outputs.push_back({"disagree", Type::kBool, "whether those used differ"});
  type.parameters.push_back({"tie", Type::kBool,
                             "the result when two are left and differ: true suits a trip, false a permit",
                             "true"});
  type.equations = "out = the majority of the inputs that are not stale, or tie if there is none";
  type.example = "trip: {type: voter, in: {a: true, b: false, c: true}}";
  type.make = MakeTwoOutOfThree;
  return type;
}

}  // namespace takt
