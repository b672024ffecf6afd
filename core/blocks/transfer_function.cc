#include <fmt/core.h>

#include "core/blocks/block.h"
#include "core/document/matrix.h"

namespace takt {
namespace {

constexpr std::size_t kHighestTransferOrder = 256;

// Transposed direct form II. The state has one more slot than the order, which stays zero.
class TransferFunction final : public Block {
 public:
  TransferFunction(BlockSetup& setup, std::vector<double> b, std::vector<double> a)
      : in_(setup.Slot("in")),
        out_(setup.Slot("out")),
        state_(setup.RealState(a.size())),
        b_(std::move(b)),
        a_(std::move(a)) {
    b_.insert(b_.begin(), a_.size() - b_.size(), 0.0);
    const double leading = a_[0];
    for (double& coefficient : b_) coefficient /= leading;
    for (double& coefficient : a_) coefficient /= leading;
    if (b_[0] == 0) setup.Delay(in_);
  }

  Fault Run(Memory m) const noexcept override {
    m[out_] = b_[0] == 0 ? m[state_] : Value::Real(b_[0] * m[in_].real() + m[state_].real());
    if (b_[0] != 0) Update(m);
    return {};
  }

  void Update(Memory m) const noexcept override {
    for (Index i = 1; i < a_.size(); ++i) {
      m[state_ + i - 1] = Value::Real(m[state_ + i].real() + b_[i] * m[in_].real() - a_[i] * m[out_].real());
    }
  }

  std::optional<std::uint64_t> MaxSteps() const override { return 4 * a_.size(); }

 private:
  Index in_, out_, state_;
  std::vector<double> b_, a_;
};

std::unique_ptr<Block> MakeTransferFunction(BlockSetup& setup) {
  Fields& fields = setup.fields();
  const auto num = ReadNumbers(fields.Optional("num"), fields.diagnostics());
  const auto den = ReadNumbers(fields.Optional("den"), fields.diagnostics());
  if (!num || !den) return nullptr;
  if (den->front() == 0) {
    fields.Error("den", "the first coefficient of den cannot be zero");
  } else if (den->size() > kHighestTransferOrder + 1) {
    fields.Error("den", fmt::format("the order can be at most {}", kHighestTransferOrder));
  } else if (num->size() > den->size()) {
    fields.Error("num",
                 "num is longer than den, so the output would depend on future inputs; for coefficients of "
                 "1/z, as of an FIR filter, add zeros to the end of den");
  } else {
    return std::make_unique<TransferFunction>(setup, *num, *den);
  }
  return nullptr;
}

}  // namespace

BlockType TransferFunctionBlock() {
  return {
      .name = "transfer_function",
      .group = "Control",
      .summary = "Discrete transfer function, one step for each release.",
      .inputs = {{"in", Type::kLreal, "u"}},
      .outputs = {{"out", Type::kLreal, "y"}},
      .settings = {{"num", "list of numbers", "the numerator, in descending powers of z"},
                   {"den", "list of numbers", "the denominator, in descending powers of z"}},
      .equations = "Y(z) / U(z) = (num[0] z^m + ... + num[m]) / (den[0] z^n + ... + den[n]),  m <= n",
      .notes =
          R"(The coefficients are those of SciPy's `dlti` and MATLAB's `tf`, for the actor's period. For coefficients of 1/z, as
`lfilter` takes them, add zeros to the end of the shorter list. The state starts at zero. With m < n the output
does not depend on this release's input, so a cycle through the block needs no `delay`.)",
      .example = "lead: {type: transfer_function, num: [2, -1.8], den: [1, -0.5], in: 1}",
      .make = MakeTransferFunction,
  };
}

}  // namespace takt
