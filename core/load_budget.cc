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
constexpr std::size_t kMostListed = 5'000'000;
constexpr std::size_t kNamesSearchedFree = 64;

thread_local LoadBudget* current_budget = nullptr;

}  // namespace

LoadBudget::LoadBudget() : outer_(std::exchange(current_budget, this)) {}
LoadBudget::~LoadBudget() { current_budget = outer_; }

void LoadBudget::Charge(std::size_t bytes, Location where) {
  if (current_budget == nullptr) return;
  if (current_budget->listed_ > kMostListed)
    throw LimitExceeded{where, "there are too many errors to go on from here", true};
  if ((current_budget->bytes_ += bytes) <= kLargestSystem) return;
  throw LimitExceeded{where,
                      fmt::format("the system grows past {} MB here, with its arrays and each use of a "
                                  "block type written out",
                                  kLargestSystem / kMegabyte)};
}

void LoadBudget::ChargeSearch(std::size_t names, Location where) {
  if (current_budget == nullptr || names <= kNamesSearchedFree) return;
  if ((current_budget->bytes_ += names) <= kLargestSystem) return;
  throw LimitExceeded{where, fmt::format("the system grows past {} MB here, by the price of {} names in one "
                                         "place: split it, or use an array",
                                         kLargestSystem / kMegabyte, names)};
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

void LoadBudget::NoteListed(std::size_t names) {
  if (current_budget != nullptr) current_budget->listed_ += names;
}

bool LoadBudget::AllowsComparing(std::size_t characters) {
  return current_budget == nullptr || (current_budget->compared_ += characters) <= kMostCompared;
}

}  // namespace takt
