#pragma once

#include <algorithm>
#include <vector>

#include "core/plan/plan.h"

namespace takt {

// Some of the entries of one of the Plan's lists, numbered from 0.
class Subset {
 public:
  explicit Subset(std::size_t whole) : local_(whole, kNoIndex) {}

  void Add(Index global) {
    if (Has(global)) return;
    local_[global] = size();
    global_.push_back(global);
  }

  bool Has(Index global) const { return global < local_.size() && local_[global] != kNoIndex; }
  Index local(Index global) const { return local_[global]; }
  Index global(Index local) const { return global_[local]; }
  Index size() const { return static_cast<Index>(global_.size()); }
  std::vector<Index> InPlanOrder() const {
    std::vector<Index> sorted = global_;
    std::ranges::sort(sorted);
    return sorted;
  }
  auto begin() const { return global_.begin(); }
  auto end() const { return global_.end(); }

 private:
  std::vector<Index> local_;
  std::vector<Index> global_;
};

// The part of a Plan that one node has to do with.
struct LocalPlan {
  LocalPlan(const Plan& whole, Index own);

  const Plan& plan;
  Index node;
  Subset actors;
  Subset tasks;  // those that touch devices first, so that they are latched first
  Subset signals;
  Subset modes;  // the signals that its tasks are gated by
  Subset channels;
  Subset transactions;
  std::size_t replicas = 0;  // how many of the actors are
};

}  // namespace takt
