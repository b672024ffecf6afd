#include <fmt/core.h>

#include <cstdio>

#include "cli/options/gateway_options.h"
#include "core/analysis/verdict.h"
#include "core/origin.h"
#include "core/text.h"
#include "lib/rpc/control.h"
#include "lib/rpc/version_store.h"

namespace takt::cli {
namespace {

bool DeadlinesCanHold(const Plan& plan) {
  const TimingVerdict verdict = JudgeTiming(plan);
  if (verdict.schedulable != false) return true;
  for (const Risk& risk : verdict.risks) fmt::print(stderr, "{}: {}\n", risk.subject, risk.problem);
  return false;
}

int RunApply(const Invocation& invocation) {
  v1::ApplyRequest request;
  std::vector<std::string> errors;
  const std::shared_ptr<const Plan> plan =
      LoadForApplying(invocation.Text("FILE").value_or(""), invocation.environment(), request, errors);
  if (!plan) throw FileErrors(Join(errors, "\n"));
  PrintWarnings(*plan);
  if (!DeadlinesCanHold(*plan) && !invocation.Has("--force")) {
    fmt::print(
        stderr,
        "takt: nothing was changed, since a deadline can be missed; see `takt check`, or pass --force\n");
    return kExitBadVerdict;
  }

  const RunningSystem system = FindRunningSystem(invocation, "", std::chrono::seconds(60));
  request.set_system(plan->name);
  request.set_check_only(true);
  const v1::ApplyResponse planned = system.control->Apply(request, {});
  for (const std::string& line : planned.changes()) fmt::print("{}\n", line);
  if (invocation.Has("--dry-run")) {
    fmt::print("Nothing was changed: {} runs version {}, and the file is version {}.\n", plan->name,
               planned.before(), planned.after());
    return kExitGood;
  }
  static_cast<void>(std::fflush(stdout));

  request.set_check_only(false);
  const v1::ApplyResponse done = system.control->Apply(request, {});
  if (done.has_at_ns()) {
    const Duration at{done.at_ns()};
    fmt::print("{} switched from version {} to {} at {}{}.\n", plan->name, done.before(), done.after(),
               FormatUtc(Duration{done.origin_ns()} + at),
               done.origin_ns() == 0 ? "" : fmt::format(", {} after the origin", FormatDuration(at)));
  } else {
    fmt::print("{} runs version {} already.\n", plan->name, done.after());
  }
  for (const std::string& note : done.notes()) fmt::print("Note: {}.\n", note);
  return kExitGood;
}

Command ApplyCommand() {
  return {"apply", "Switch a running system to a new system file, on all nodes at one instant",
          WithGatewayArguments(
              {{"FILE", "", "The new system file", true},
               {"--dry-run", "", "Show what would change, and change nothing"},
               {"--force", "", "Apply it even if `takt check` finds that a deadline can be missed"}}),
          RunApply, "Example:\n  takt apply dc_motor.yaml --gateway 127.0.0.1:9470"};
}

const Registration kApplyRegistration(ApplyCommand);

}  // namespace
}  // namespace takt::cli
