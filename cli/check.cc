#include <iostream>

#include "cli/command.h"
#include "core/analysis/report.h"

namespace takt::cli {
namespace {

int RunCheck(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan = invocation.Load();
  for (const std::string& warning : plan->warnings) std::cerr << "warning: " << warning << '\n';
  const Verdict verdict = JudgeTiming(*plan);
  std::cout << (invocation.Has("--json") ? TimingJson(*plan, verdict) : TimingText(*plan, verdict));
  return verdict.schedulable == false ? kExitBadVerdict : kExitGood;
}

Command DescribeCheck() {
  return {"check",
          "Validate a system file, and say whether its deadlines hold",
          {{"FILE", "", "The system file", true}, {"--json", "", "Print the report as JSON"}},
          RunCheck,
          "takt check examples/dc_motor.yaml"};
}

const Registration kCheckRegistration(DescribeCheck);

}  // namespace
}  // namespace takt::cli
