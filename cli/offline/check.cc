#include <iostream>

#include "cli/command.h"
#include "core/analysis/measured_times.h"
#include "core/analysis/report.h"
#include "lib/recording/reader.h"

namespace takt::cli {
namespace {

std::shared_ptr<const Plan> WithRecordedTimes(const Plan& plan, const Invocation& invocation) {
  const double margin = invocation.Parse("--margin", ParsePercent).value_or(0.25);
  RecordingReader recording(*invocation.Text("--measured"));
  MeasuredTimes times(recording.outline());
  recording.ForEachEvent([&times](Index /*node*/, const Event& event) { times.Add(event); });
  auto measured = std::make_shared<Plan>(plan);
  (invocation.Has("--json") ? std::cerr : std::cout) << times.ApplyTo(*measured, margin) << '\n';
  return measured;
}

int RunCheck(const Invocation& invocation) {
  std::shared_ptr<const Plan> plan = invocation.Load();
  if (invocation.Has("--measured")) {
    plan = WithRecordedTimes(*plan, invocation);
  } else if (invocation.Has("--margin")) {
    throw std::runtime_error("--margin is for --measured");
  }
  PrintWarnings(*plan);
  for (const std::string& advice : plan->advice) std::cerr << "note: " << advice << '\n';
  const TimingVerdict verdict = JudgeTiming(*plan);
  std::cout << (invocation.Has("--json") ? TimingJson(*plan, verdict) : TimingText(*plan, verdict));
  return verdict.schedulable == false ? kExitBadVerdict : kExitGood;
}

Command DescribeCheck() {
  return {"check",
          "Validate a system file, and say whether its deadlines hold",
          {{"FILE", "", "The system file", true},
           {"--json", "", "Print the report as JSON"},
           {"--measured", "FILE", "Take execution times and delays from this recording"},
           {"--margin", "PERCENT", "By how much to worsen the measured times (default 25%)"}},
          RunCheck,
          "takt check examples/dc_motor.yaml"};
}

const Registration kCheckRegistration(DescribeCheck);

}  // namespace
}  // namespace takt::cli
