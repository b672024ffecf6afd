#include <algorithm>

#include "core/blocks/block.h"

namespace takt {
namespace {

constexpr std::int64_t kLongestAveragingWindow = 10'000;

std::unique_ptr<Block> MakeMovingAverage(BlockSetup& setup) {
  const std::int64_t size = setup.fields().Integer("samples", 1, kLongestAveragingWindow).value_or(1);
  MemoryLayout& layout = setup.layout();
  return MakeBlock(static_cast<std::uint64_t>(size) + 10,
                   [size, in = setup.Slot("in"), out = setup.Slot("out"),
                    window = layout.Allocate(static_cast<std::size_t>(size)), next = layout.Allocate(),
                    filled = layout.Allocate()](Memory m) {
                     m[window + static_cast<Index>(m[next].integer())] = m[in];
                     m[next] = Value::Integer((m[next].integer() + 1) % size);
                     m[filled] = Value::Integer(std::min(m[filled].integer() + 1, size));
                     // A running sum would keep the rounding error of a spike for ever.
                     double sum = 0;
                     for (const Value sample : m.subspan(window, static_cast<std::size_t>(size)))
                       sum += sample.real();
                     m[out] = Value::Real(sum / static_cast<double>(m[filled].integer()));
                   });
}

}  // namespace

BlockType MovingAverageBlock() {
  return {
      .name = "moving_average",
      .group = "Filters",
      .summary = "The mean of the latest inputs.",
      .inputs = {{"in", Type::kLreal, "the raw value"}},
      .outputs = {{"out", Type::kLreal, "the mean"}},
      .settings = {{"samples", "whole number", "the window's length in releases, up to 10000"}},
      .equations = "out[k] = (in[k] + ... + in[k - samples + 1]) / samples",
      .notes = "Until the window is full, it is the mean of the inputs so far.",
      .example = "mean: {type: moving_average, samples: 8, in: 1}",
      .make = MakeMovingAverage,
  };
}

}  // namespace takt
