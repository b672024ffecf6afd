// Formula progression: a U b is b, or else a and the same again from the next position.
#include "core/properties/formula.h"

#include <algorithm>
#include <bit>

namespace takt {
namespace {

Formula::Obligations Minimal(Formula::Obligations sets) {
  std::ranges::sort(sets);  // a subset is the smaller number
  Formula::Obligations kept;
  for (const std::uint64_t set : sets) {
    if (std::ranges::none_of(kept, [&](std::uint64_t other) { return (set & other) == other; }))
      kept.push_back(set);
  }
  return kept;
}

Formula::Obligations Either(Formula::Obligations a, const Formula::Obligations& b) {
  a.insert(a.end(), b.begin(), b.end());
  return Minimal(std::move(a));
}

Formula::Obligations Both(const Formula::Obligations& a, const Formula::Obligations& b) {
  Formula::Obligations sets;
  for (const std::uint64_t x : a) {
    for (const std::uint64_t y : b) sets.push_back(x | y);
  }
  return Minimal(std::move(sets));
}

}  // namespace

class Formula::Progression {
 public:
  Progression(const Formula& formula, Letter letter)
      : nodes_(formula.nodes_), letter_(letter), known_(nodes_.size()) {}

  const Obligations& Of(Index node) {
    if (!known_[node]) known_[node] = Derive(nodes_[node]);
    return *known_[node];
  }

 private:
  Obligations Derive(const Node& node) {
    const auto truth = [](bool value) { return value ? Obligations{0} : Obligations{}; };
    Obligations again{std::uint64_t{1} << node.bit};
    switch (node.op) {
      case Operator::kTrue:
      case Operator::kFalse:
        return truth(node.op == Operator::kTrue);
      case Operator::kIs:
      case Operator::kIsNot:
        return truth(((letter_ >> node.left & 1U) != 0) == (node.op == Operator::kIs));
      case Operator::kAnd:
        return Both(Of(node.left), Of(node.right));
      case Operator::kOr:
        return Either(Of(node.left), Of(node.right));
      case Operator::kUntil:
        return Either(Of(node.right), Both(Of(node.left), again));
      case Operator::kRelease:
        return Both(Of(node.right), Either(Of(node.left), again));
      case Operator::kNext:
        break;
    }
    return again;
  }

  const std::vector<Node>& nodes_;
  Letter letter_;
  std::vector<std::optional<Obligations>> known_;
};

Formula::Obligations Formula::After(const Obligations& before, Letter letter) const {
  Progression progression(*this, letter);
  Obligations after;
  for (std::uint64_t set : before) {
    Obligations all{0};
    for (; set != 0; set &= set - 1)
      all = Both(all, progression.Of(owed_[static_cast<std::size_t>(std::countr_zero(set))]));
    after = Either(std::move(after), all);
  }
  return after;
}

bool Formula::MetAtRest(const Obligations& obligations, Letter letter) const {
  std::vector<bool> holds;
  for (const Node& node : nodes_) {
    if (node.op == Operator::kIs || node.op == Operator::kIsNot) {
      holds.push_back(((letter >> node.left & 1U) != 0) == (node.op == Operator::kIs));
    } else if (node.op == Operator::kTrue || node.op == Operator::kFalse) {
      holds.push_back(node.op == Operator::kTrue);
    } else if (node.op == Operator::kAnd || node.op == Operator::kOr) {
      holds.push_back(node.op == Operator::kAnd ? holds[node.left] && holds[node.right]
                                                : holds[node.left] || holds[node.right]);
    } else {
      holds.push_back(holds[node.right]);
    }
  }
  std::uint64_t met = 0;
  for (std::size_t bit = 0; bit < owed_.size(); ++bit) met |= std::uint64_t{holds[owed_[bit]]} << bit;
  return std::ranges::any_of(obligations, [&](std::uint64_t set) { return (set & met) == set; });
}

bool Formula::IsGlobal() const {
  const Node& root = nodes_[owed_.front()];
  return root.op == Operator::kRelease && nodes_[root.left].op == Operator::kFalse;
}

}  // namespace takt
