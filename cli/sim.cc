#include <iostream>

#include "cli/command.h"
#include "core/kernel/csv_rows.h"
#include "core/kernel/summary.h"
#include "platform/file.h"
#include "sim/simulator.h"

namespace takt::cli {
namespace {

class SimResults final : public Observer {
 public:
  SimResults(const Plan& plan, Instant end, const std::optional<std::string>& csv) : summary_(plan, end) {
    if (csv) rows_.emplace(plan, end, file_.emplace(*csv).stream());
  }

  void Observe(Index /*node*/, const Event& event) override {
    summary_.Add(event);
    if (rows_) rows_->Add(event);
  }

  void Reached(Instant now) {
    if (rows_ && rows_->waiting() > 4096) rows_->WriteBefore(now);
  }

  const Summary& Close() {
    summary_.Close();
    if (rows_) rows_->WriteBefore(kNever);
    if (file_) file_->Close();
    return summary_;
  }

 private:
  Summary summary_;
  std::optional<OutputFile> file_;
  std::optional<CsvRows> rows_;
};

int RunSim(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan = invocation.Load();
  const Instant end = kOrigin + *invocation.PositiveDuration("--for");
  SeededConditions conditions(
      invocation.NetworkImpairment(),
      static_cast<std::uint64_t>(invocation.Integer("--seed", 0, INT64_MAX).value_or(1)));
  SimResults results(*plan, end, invocation.Text("--csv"));
  Simulator simulator(*plan, end, conditions, results);
  while (simulator.Next() != kNever) {
    results.Reached(simulator.Next());
    simulator.Step();
  }
  const Summary& summary = results.Close();
  std::cout << (invocation.Has("--json") ? summary.Json() : summary.Table());
  return kExitGood;
}

Command DescribeSim() {
  return {"sim",
          "Run a system in virtual time",
          {{"FILE", "", "The system file", true},
           {"--for", "DURATION", "How long, from time 0", true},
           {"--csv", "FILE", "Write every signal and device value to this file"},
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
