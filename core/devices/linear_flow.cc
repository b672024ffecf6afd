#include "core/devices/linear_flow.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace takt {
namespace {

constexpr int kIntervalBits = 63;

// These matrices stand for square ones whose rows below the states' are zero.
Matrix FlowProduct(const Matrix& left, const Matrix& right) {
  Matrix product = Matrix::Zero(left.rows, left.columns);
  for (std::size_t i = 0; i < left.rows; ++i) {
    for (std::size_t k = 0; k < left.rows; ++k) {
      for (std::size_t j = 0; j < left.columns; ++j) product.at(i, j) += left.at(i, k) * right.at(k, j);
    }
  }
  return product;
}

// exp(2 M) - I = 2 E + E^2, where E = exp(M) - I.
Matrix OverTwiceTheStep(const Matrix& change) {
  Matrix doubled = FlowProduct(change, change);
  for (std::size_t i = 0; i < doubled.cells.size(); ++i) doubled.cells[i] += 2 * change.cells[i];
  return doubled;
}

// Halves M until M + M^2 / 2 is exp(M) - I to the last digit, and doubles the result as often.
Matrix ExponentialLessIdentity(Matrix m) {
  constexpr double kNegligible = 0x1p-36;
  double largest = 0;
  for (const double cell : m.cells) largest = std::max(largest, std::abs(cell));
  int halvings = 0;
  while (std::ldexp(largest, -halvings) > kNegligible) ++halvings;
  for (double& cell : m.cells) cell = std::ldexp(cell, -halvings);
  Matrix change = FlowProduct(m, m);
  for (std::size_t i = 0; i < m.cells.size(); ++i) change.cells[i] = m.cells[i] + change.cells[i] / 2;
  for (int i = 0; i < halvings; ++i) change = OverTwiceTheStep(change);
  return change;
}

}  // namespace

LinearFlow::LinearFlow(const Matrix& a, const Matrix& b) : states_(a.rows), width_(a.columns + b.columns) {
  Matrix per_nanosecond = Matrix::Zero(states_, width_);
  for (std::size_t i = 0; i < states_; ++i) {
    for (std::size_t j = 0; j < width_; ++j) {
      per_nanosecond.at(i, j) = (j < states_ ? a.at(i, j) : b.at(i, j - states_)) / 1e9;
    }
  }
  Matrix change = ExponentialLessIdentity(std::move(per_nanosecond));
  table_.reserve(kIntervalBits * change.cells.size());
  for (int k = 0; k < kIntervalBits; ++k) {
    table_.insert(table_.end(), change.cells.begin(), change.cells.end());
    change = OverTwiceTheStep(change);
  }
}

void LinearFlow::Advance(std::span<double> z, Duration interval, std::span<double> scratch) const noexcept {
  for (auto bits = static_cast<std::uint64_t>(interval.count()); bits != 0; bits &= bits - 1) {
    const double* cell = &table_[static_cast<std::size_t>(std::countr_zero(bits)) * states_ * width_];
    for (std::size_t i = 0; i < states_; ++i) {
      double change = 0;
      for (std::size_t j = 0; j < width_; ++j) change += *cell++ * z[j];
      scratch[i] = change;
    }
    for (std::size_t i = 0; i < states_; ++i) z[i] += scratch[i];
  }
}

}  // namespace takt
