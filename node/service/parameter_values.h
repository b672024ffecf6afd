#pragma once

#include <map>
#include <vector>

#include "core/plan/plan.h"
#include "node/realtime/node_link.h"
#include "takt/v1/api.pb.h"

namespace takt {

// The parameters that a node's actors were given, against which new ones are checked.
class ParameterValues {
 public:
  ParameterValues(const Plan& plan, Index node);

  // Throws ApiError unless every assignment is valid, and they are valid together.
  std::vector<ParameterChange> Check(const v1::SetParametersRequest& request) const;
  v1::SetParametersResponse Describe(const std::vector<ParameterChange>& changes) const;
  void Commit(const std::vector<ParameterChange>& changes);
  // The values in this book that the next version of the system file keeps, by its numbers.
  std::vector<ParameterChange> KeptBy(const Succession& succession, Index node) const;

 private:
  ParameterChange Read(const v1::Assignment& assignment) const;
  const Parameter& ParameterOf(const ParameterChange& change) const {
    return plan_.actors[change.actor].memory.parameters[change.parameter];
  }

  const Plan& plan_;
  Index node_;
  std::map<Index, std::vector<Value>> memories_;  // each actor's initial memory, with its parameters as set
};

}  // namespace takt
