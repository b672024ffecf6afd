#pragma once

#include <span>
#include <vector>

#include "core/document/matrix.h"
#include "core/time.h"

namespace takt {

// The exact solution of x' = A x + B u for constant u, over any whole number of nanoseconds.
//
// With z = (x, u) and M = [A B; 0 0], z(t + h) = exp(M h) z(t). The table holds exp(M h) - I for h = 2^k ns,
// and an interval takes one step for each of its binary ones. Leaving out I keeps the digits of the short
// steps.
class LinearFlow {
 public:
  LinearFlow(const Matrix& a, const Matrix& b);

  // Real-time. `scratch` has room for x.
  void Advance(std::span<double> z, Duration interval, std::span<double> scratch) const noexcept;

 private:
  std::size_t states_;
  std::size_t width_;
  std::vector<double> table_;  // for each k, the rows that belong to x
};

}  // namespace takt
