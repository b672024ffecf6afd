#include "core/blocks/block.h"

namespace takt {
namespace {

constexpr std::int64_t kLongestDelayLine = 10'000;

class DelayedInput final : public Block {
 public:
  explicit DelayedInput(BlockSetup& setup) : in_(setup.Slot("in")), out_(setup.Slot("out")) {
    Fields& fields = setup.fields();
    const Type type = ReadType(fields.Optional("of"), fields.diagnostics()).value_or(Type::kLreal);
    const Value initial = ReadValue(fields.Optional("initial"), type, fields.diagnostics()).value_or(Value{});
    steps_ = fields.Integer("steps", 1, kLongestDelayLine).value_or(1);
    line_ = setup.layout().Allocate(static_cast<std::size_t>(steps_), initial);
    oldest_ = setup.layout().Allocate();
    setup.layout().initial[out_] = initial;
    setup.BindInput("in", type, in_, true);
    setup.BindOutput("out", type, out_);
    setup.Delay(in_);
  }

  Fault Run(Memory m) const noexcept override {
    m[out_] = Oldest(m);
    return {};
  }

  void Update(Memory m) const noexcept override {
    Oldest(m) = m[in_];
    m[oldest_] = Value::Integer((m[oldest_].integer() + 1) % steps_);
  }

  std::optional<std::uint64_t> MaxSteps() const override { return 6; }

 private:
  Value& Oldest(Memory m) const noexcept { return m[line_ + static_cast<Index>(m[oldest_].integer())]; }

  Index in_, out_, line_ = 0, oldest_ = 0;
  std::int64_t steps_ = 1;
};

}  // namespace

BlockType DelayBlock() {
  return {
      .name = "delay",
      .group = "Filters",
      .summary = "Gives its input of an earlier release. Every cycle of blocks needs one.",
      .inputs = {{"in", Type::kLreal, "or the type that `of` names"}},
      .outputs = {{"out", Type::kLreal, "or the type that `of` names"}},
      .settings = {{"steps", "whole number", "the delay in releases, up to 10000", "1"},
                   {"initial", "value", "the output until an input has come through", "0"},
                   {"of", "type", "the type of `in` and `out`", "lreal"}},
      .equations = "out[k] = in[k - steps]",
      .example = "count: {type: delay, of: dint, in: count.out + 1}",
      .make = [](BlockSetup& setup) { return std::make_unique<DelayedInput>(setup); },
  };
}

}  // namespace takt
