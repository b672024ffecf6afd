#include "core/document/matrix.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/load_budget.h"

namespace takt {
namespace {

constexpr std::size_t kLargestMatrixSide = 64;

std::string CountOfCells(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::optional<Matrix> ReadMatrix(const Item* item, Diagnostics& diagnostics) {
  if (item == nullptr) return std::nullopt;
  if (!item->is_list() || item->children.empty() || !item->children[0].is_list()) {
    diagnostics.Error(
        item->where,
        fmt::format("{}: expected a matrix as a list of rows, such as [[1, 0], [0, 1]]", item->key));
    return std::nullopt;
  }
  Matrix matrix{item->children.size(), item->children[0].children.size()};
  if (matrix.rows > kLargestMatrixSide || matrix.columns > kLargestMatrixSide) {
    diagnostics.Error(item->where, fmt::format("{}: a matrix can have at most {} rows and columns", item->key,
                                               kLargestMatrixSide));
    return std::nullopt;
  }
  const std::size_t errors = diagnostics.count();
  for (const Item& row : item->children) {
    const std::optional<std::vector<double>> numbers = ReadNumbers(&row, diagnostics);
    if (!numbers) continue;
    if (numbers->size() != matrix.columns) {
      diagnostics.Error(row.where,
                        fmt::format("matrix '{}' is ragged: this row has {} and the first has {}", item->key,
                                    CountOfCells(numbers->size(), "column"), matrix.columns));
    }
    matrix.cells.insert(matrix.cells.end(), numbers->begin(), numbers->end());
  }
  if (diagnostics.count() != errors) return std::nullopt;
  return matrix;
}

void CheckMatrixSide(Fields& fields, std::string_view key, std::string_view side, std::size_t found,
                     std::size_t wanted, std::string_view each) {
  if (found == wanted) return;
  fields.Error(key, fmt::format("'{}' has {} but needs {}, one for each {}", key, CountOfCells(found, side),
                                wanted, each));
}

}  // namespace

std::optional<std::vector<double>> ReadNumbers(const Item* item, Diagnostics& diagnostics) {
  if (item == nullptr) return std::nullopt;
  if (!item->is_list() || item->children.empty()) {
    diagnostics.Error(item->where, (item->key.empty() ? "" : item->key + ": ") +
                                       "expected a list of numbers, such as [1, 0.5]");
    return std::nullopt;
  }
  std::vector<double> numbers;
  for (const Item& element : item->children) {
    if (const std::optional<Value> value = ReadValue(&element, Type::kLreal, diagnostics))
      numbers.push_back(value->real());
  }
  if (numbers.size() != item->children.size()) return std::nullopt;
  return numbers;
}

std::optional<std::vector<std::string>> ReadNames(const Item* item, Diagnostics& diagnostics) {
  const std::size_t errors = diagnostics.count();
  std::vector<std::string> names;
  for (const Item& element : ReadOneOrMore(item)) {
    const std::optional<std::string> name = ReadText(&element, diagnostics);
    if (!name || !CheckIdentifier(*name, element.where, diagnostics)) continue;
    LoadBudget::ChargeSearch(names.size(), element.where);
    if (std::ranges::find(names, *name) != names.end())
      diagnostics.Error(element.where, fmt::format("'{}' is in the list twice", *name));
    names.push_back(*name);
  }
  if (item == nullptr || diagnostics.count() != errors) return std::nullopt;
  return names;
}

std::optional<LinearSystem> ReadLinearSystem(Fields& fields,
                                             const std::optional<std::vector<std::string>>& inputs,
                                             const std::optional<std::vector<std::string>>& outputs) {
  Diagnostics& diagnostics = fields.diagnostics();
  const std::size_t errors = diagnostics.count();
  const std::optional<Matrix> a = ReadMatrix(fields.Required("a"), diagnostics);
  const std::optional<Matrix> b = ReadMatrix(fields.Required("b"), diagnostics);
  const std::optional<Matrix> c = ReadMatrix(fields.Required("c"), diagnostics);
  const std::optional<Matrix> d = ReadMatrix(fields.Optional("d"), diagnostics);
  const std::optional<std::vector<double>> initial = ReadNumbers(fields.Optional("initial"), diagnostics);
  if (a) CheckMatrixSide(fields, "a", "column", a->columns, a->rows, "state (it must be square)");
  if (a && b) CheckMatrixSide(fields, "b", "row", b->rows, a->rows, "state");
  if (a && c) CheckMatrixSide(fields, "c", "column", c->columns, a->rows, "state");
  if (a && initial) CheckMatrixSide(fields, "initial", "value", initial->size(), a->rows, "state");
  if (b && inputs) CheckMatrixSide(fields, "b", "column", b->columns, inputs->size(), "name in `inputs`");
  if (c && outputs) CheckMatrixSide(fields, "c", "row", c->rows, outputs->size(), "name in `outputs`");
  if (!a || !b || !c) return std::nullopt;
  if (d) CheckMatrixSide(fields, "d", "row", d->rows, c->rows, "output");
  if (d) CheckMatrixSide(fields, "d", "column", d->columns, b->columns, "input");
  if (!inputs || !outputs || diagnostics.count() != errors) return std::nullopt;
  return LinearSystem{*a, *b, *c, d.value_or(Matrix::Zero(c->rows, b->columns)),
                      initial.value_or(std::vector<double>(a->rows))};
}

}  // namespace takt
