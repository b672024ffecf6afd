#include <algorithm>

#include "core/blocks/block.h"
#include "core/document/matrix.h"

namespace takt {
namespace {

class DiscreteStateSpace final : public Block {
 public:
  DiscreteStateSpace(BlockSetup& setup, LinearSystem system, const std::vector<std::string>& inputs,
                     const std::vector<std::string>& outputs)
      : system_(std::move(system)),
        x_(setup.RealState(system_.a.rows)),
        next_(setup.layout().Allocate(system_.a.rows)),
        u_(setup.layout().Allocate(inputs.size())),
        y_(setup.layout().Allocate(outputs.size())) {
    for (Index i = 0; i < system_.a.rows; ++i)
      setup.layout().initial[x_ + i] = Value::Real(system_.initial[i]);
    for (Index i = 0; i < outputs.size(); ++i) setup.BindOutput(outputs[i], Type::kLreal, y_ + i);
    for (Index j = 0; j < inputs.size(); ++j) {
      setup.BindInput(inputs[j], Type::kLreal, u_ + j, true);
      bool direct = false;
      for (Index i = 0; i < outputs.size(); ++i) direct = direct || system_.d.at(i, j) != 0;
      if (!direct) setup.Delay(u_ + j);
      delayed_ = delayed_ || !direct;
    }
  }

  Fault Run(Memory m) const noexcept override {
    Combine(m, system_.c, system_.d, y_);
    if (!delayed_) Update(m);
    return {};
  }

  void Update(Memory m) const noexcept override {
    Combine(m, system_.a, system_.b, next_);
    std::copy_n(&m[next_], system_.a.rows, &m[x_]);
  }

  std::optional<std::uint64_t> MaxSteps() const override {
    return 2 * (system_.a.rows + system_.c.rows) * (system_.a.columns + system_.b.columns);
  }

 private:
  void Combine(Memory m, const Matrix& of_x, const Matrix& of_u, Index result) const noexcept {
    for (Index i = 0; i < of_x.rows; ++i) {
      double sum = 0;
      for (Index j = 0; j < of_x.columns; ++j) sum += of_x.at(i, j) * m[x_ + j].real();
      for (Index j = 0; j < of_u.columns; ++j) sum += of_u.at(i, j) * m[u_ + j].real();
      m[result + i] = Value::Real(sum);
    }
  }

  LinearSystem system_;
  Index x_, next_, u_, y_;
  bool delayed_ = false;
};

std::unique_ptr<Block> MakeDiscreteStateSpace(BlockSetup& setup) {
  Fields& fields = setup.fields();
  const auto names = [&](std::string_view key, const char* only) {
    return setup.Given(key) ? ReadNames(fields.Optional(key), fields.diagnostics())
                            : std::vector<std::string>{only};
  };
  const std::optional<std::vector<std::string>> inputs = names("inputs", "in");
  const std::optional<std::vector<std::string>> outputs = names("outputs", "out");
  std::optional<LinearSystem> system = ReadLinearSystem(fields, inputs, outputs);
  if (!system) return nullptr;
  return std::make_unique<DiscreteStateSpace>(setup, std::move(*system), *inputs, *outputs);
}

}  // namespace

BlockType DiscreteStateSpaceBlock() {
  return {
      .name = "state_space",
      .group = "Control",
      .summary =
          "Discrete linear system, one step for each release: an observer, a state feedback or a model.",
      .settings = {{"a", "matrix", "states by states, as a list of rows"},
                   {"b", "matrix", "states by inputs"},
                   {"c", "matrix", "outputs by states"},
                   {"d", "matrix", "outputs by inputs; zero if absent", kOptional},
                   {"initial", "list of numbers", "the first state; zero if absent", kOptional},
                   {"inputs", "list of names", "the input ports, all lreal", "in"},
                   {"outputs", "list of names", "the output ports, all lreal", "out"}},
      .equations = "y[k]     = C x[k] + D u[k]\nx[k + 1] = A x[k] + B u[k]",
      .notes =
          "A cycle through an input whose column of D is zero needs no `delay`. The device driver of the "
          "same name is a "
          "continuous plant.",
      .example = R"(model:
  type: state_space
  a: [[1, 0.01], [0, 0.98]]
  b: [[0], [0.02]]
  c: [[1, 0], [0, 1]]
  inputs: [force]
  outputs: [position, speed]
  in: {force: 1 - model.position})",
      .make = MakeDiscreteStateSpace,
  };
}

}  // namespace takt
