#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tests/campaign/language/script.h"

namespace takt::campaign::language {

// Counts how often two features met under each kind of fault. They meet if both are among what feeds one
// output, and the fault strikes one of those actors, their nodes or their devices.
class Coverage {
 public:
  explicit Coverage(bool first_language);

  void Add(const System& system, const Script& script);

  // Each as "FEATURE and FEATURE under FAULT".
  std::vector<std::string> NeverMet() const;
  // For each kind of fault, the rarest pair and the median.
  std::string Summary() const;
  // A row for each pair, and a column for each kind of fault.
  std::string Table() const;

 private:
  struct Pair {
    std::size_t first = 0;
    std::size_t second = 0;
    std::array<std::int64_t, Incident::kFaults + 1> met{};  // the last is without faults
  };

  std::vector<Pair> pairs_;
};

}  // namespace takt::campaign::language
