#include <algorithm>
#include <iostream>

#include "cli/command.h"
#include "cli/offline/run_outputs.h"
#include "cli/offline/verify_report.h"
#include "sim/watched_run.h"

namespace takt::cli {
namespace {

int RunSim(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan = invocation.Load();
  PrintWarnings(*plan);
  const Instant end = kOrigin + *invocation.PositiveDuration("--for");
  SeededConditions conditions(
      invocation.NetworkImpairment(),
      static_cast<std::uint64_t>(invocation.Integer("--seed", 0, INT64_MAX).value_or(1)));
  const RunOutputs::Paths paths{invocation.Text("--csv"), invocation.Text("--plot"),
                                invocation.Text("--record")};
  RequireDistinctFiles({invocation.Text("FILE"), paths.csv, paths.plot, paths.recording});
  RunOutputs results(*plan, end, paths);
  WatchedRun simulator(*plan, end, plan->specification->properties, conditions, &results);
  while (simulator.Next() != kNever) {
    results.WriteSome([&] { return simulator.Next(); });
    simulator.Step();
  }
  const Summary& summary = results.Close();
  const std::deque<Monitor>& monitors = simulator.monitors();
  std::cout << (invocation.Has("--json") ? WithMonitorJson(summary.Json(), monitors)
                                         : WithMonitorTable(summary.Table(), monitors));
  return std::ranges::any_of(monitors, IsViolatedInRun) ? kExitBadVerdict : kExitGood;
}

Command DescribeSim() {
  return {"sim",
          "Run a system in virtual time",
          {{"FILE", "", "The system file", true},
           {"--for", "DURATION", "How long, from time 0", true},
           {"--csv", "FILE", "Write every signal and device value to this file"},
           {"--plot", "FILE", "Write a plot of them, as one HTML page"},
           {"--record", "FILE", "Record the run, for takt replay and takt trace"},
           {"--json", "", "Print the figures as JSON"},
           {"--delay", "RANGE", "One-way delay between nodes, such as 2ms or 1ms..3ms (uniform)"},
           {"--loss", "PERCENT", "The share of datagrams that is lost, such as 5%"},
           {"--seed", "N", "Seed of the delays and losses (default 1)"}},
          RunSim,
          "takt sim examples/dc_motor.yaml --for 3s --delay 1ms..3ms --csv motor.csv"};
}

const Registration kSimRegistration(DescribeSim);

}  // namespace
}  // namespace takt::cli
