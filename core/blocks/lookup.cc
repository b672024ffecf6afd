#include <fmt/core.h>

#include <algorithm>
#include <bit>

#include "core/blocks/block.h"
#include "core/document/matrix.h"

namespace takt {
namespace {

double InterpolateTable(const std::vector<double>& x, const std::vector<double>& y, double at, bool steps) {
  const auto above = static_cast<std::size_t>(std::ranges::upper_bound(x, at) - x.begin());
  if (above == 0) return y.front();
  const std::size_t below = above - 1;
  if (steps || above == x.size()) return y[below];
  return y[below] + (at - x[below]) / (x[above] - x[below]) * (y[above] - y[below]);
}

std::unique_ptr<Block> MakeLookup(BlockSetup& setup) {
  Fields& fields = setup.fields();
  const auto x = ReadNumbers(fields.Optional("x"), fields.diagnostics());
  const auto y = ReadNumbers(fields.Optional("y"), fields.diagnostics());
  const bool steps = fields.Choice("between", {"linear", "hold"}) == 1U;
  if (!x || !y) return nullptr;
  if (const auto pair = std::ranges::adjacent_find(*x, std::greater_equal()); pair != x->end()) {
    const Item& second = fields.Optional("x")->children[static_cast<std::size_t>(pair - x->begin()) + 1];
    fields.diagnostics().Error(second.where,
                               fmt::format("x must increase, but {} follows {}", pair[1], pair[0]));
    return nullptr;
  }
  if (x->size() != y->size()) {
    fields.Error("y", fmt::format("x has {} values and y has {}", x->size(), y->size()));
    return nullptr;
  }
  return MakeBlock(10 + 3 * std::bit_width(x->size()),
                   [x = *x, y = *y, steps, in = setup.Slot("in"), out = setup.Slot("out")](Memory m) {
                     m[out] = Value::Real(InterpolateTable(x, y, m[in].real(), steps));
                   });
}

}  // namespace

BlockType LookupBlock() {
  return {
      .name = "lookup",
      .group = "Filters",
      .summary = "Lookup table, for a sensor's curve, a gain schedule or a profile.",
      .inputs = {{"in", Type::kLreal, "where to look"}},
      .outputs = {{"out", Type::kLreal, "the value there"}},
      .settings = {{"x", "list of numbers", "increasing"},
                   {"y", "list of numbers", "one for each x"},
                   {"between", "`linear` or `hold`", "`hold` gives y[i] all the way to x[i + 1]", "linear"}},
      .equations = "out = y[i] + (in - x[i]) / (x[i + 1] - x[i]) * (y[i + 1] - y[i]),  x[i] <= in < x[i + 1]",
      .notes = "Outside the table the output is the first or the last y.",
      .example = "valve: {type: lookup, x: [0, 50, 100], y: [0, 20, 100], in: 75}",
      .make = MakeLookup,
  };
}

}  // namespace takt
