#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/document/fields.h"

namespace takt {

// Its arithmetic is plain loops in a fixed order. A vectorised library sums in an order that depends on the
// processor, and nodes must compute the same bits.
struct Matrix {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> cells;  // row by row

  static Matrix Zero(std::size_t rows, std::size_t columns) {
    return {rows, columns, std::vector<double>(rows * columns)};
  }
  double& at(std::size_t row, std::size_t column) { return cells[row * columns + column]; }
  double at(std::size_t row, std::size_t column) const { return cells[row * columns + column]; }
};

// A list of at least one number. Like the other readers, it reports what is wrong and returns nothing.
std::optional<std::vector<double>> ReadNumbers(const Item* item, Diagnostics& diagnostics);

// One name or a list of them, all different.
std::optional<std::vector<std::string>> ReadNames(const Item* item, Diagnostics& diagnostics);

// The keys `a`, `b`, `c`, `d` and `initial` of a linear system, with shapes that fit each other.
struct LinearSystem {
  Matrix a, b, c, d;
  std::vector<double> initial;
};
// Gives nothing if either list of names is missing, after it has checked the rest.
std::optional<LinearSystem> ReadLinearSystem(Fields& fields,
                                             const std::optional<std::vector<std::string>>& inputs,
                                             const std::optional<std::vector<std::string>>& outputs);

}  // namespace takt
