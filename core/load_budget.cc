#include "core/load_budget.h"

#include <fmt/core.h>

#include <utility>

namespace takt {
namespace {

constexpr std::size_t kMegabyte = 1'000'000;
constexpr std::size_t kLargestSystem = 128 * kMegabyte;
constexpr std::size_t kMostYamlBytes = 8 * kMegabyte;
constexpr std::size_t kMostYamlMarks = 350'000;
constexpr std::size_t kMostCompared = 50'000'000;

thread_local LoadBudget* current_budget = nullptr;

}  // namespace

LoadBudget::LoadBudget() : outer_(std::exchange(current_budget, this)) {}
LoadBudget::~LoadBudget() { current_budget = outer_; }

void LoadBudget::Charge(std::size_t bytes, Location where) {
  if (current_budget == nullptr || (current_budget->bytes_ += bytes) <= kLargestSystem) return;
  throw LimitExceeded{where,
                      fmt::format("the system grows past {} MB here, with its arrays and each use of a "
                                  "block type written out",
                                  kLargestSystem / kMegabyte)};
}

void LoadBudget::ChargeYaml(std::size_t bytes, std::size_t marks, Location where) {
  if (current_budget == nullptr) return;
  if ((current_budget->yaml_bytes_ += bytes) > kMostYamlBytes) {
    throw LimitExceeded{where, fmt::format("a system file and its includes can have at most {} MB of text",
                                           kMostYamlBytes / kMegabyte)};
  }
  if ((current_budget->yaml_marks_ += marks) > kMostYamlMarks) {
    throw LimitExceeded{where, fmt::format("a system file and its includes can have at most {} keys, list "
                                           "elements and other marks of structure",
                                           kMostYamlMarks)};
  }
}

bool LoadBudget::AllowsComparing(std::size_t characters) {
  return current_budget == nullptr || (current_budget->compared_ += characters) <= kMostCompared;
}

}  // namespace takt
