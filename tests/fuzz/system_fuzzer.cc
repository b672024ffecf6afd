// Does what `takt check` and `takt sim` do with a system file. An input is the file, and then any others that
// it may name, each after a form feed and a line with its name.
#include <cstdint>
#include <cstdlib>
#include <sstream>

#include "core/analysis/report.h"
#include "core/load/load.h"
#include "sim/watched_run.h"
#include "tests/fuzz/figures.h"

namespace takt::fuzz {
namespace {

LoadResult LoadInput(const std::string& input) {
  static const Environment pure = PureEnvironment();
  Environment environment = pure;
  environment.read_file = [&input](const std::string& path) -> Parsed<std::string> {
    const std::size_t name = input.find('\f' + path + '\n');
    if (name == std::string::npos) return {std::nullopt, "it is not in the input"};
    const std::size_t text = name + path.size() + 2;
    return {input.substr(text, input.find('\f', text) - text), {}};
  };
  return LoadSystem("system.yaml", input.substr(0, input.find('\f')), std::move(environment));
}

void Simulate(const Plan& plan) {
  const Instant end = kOrigin + std::chrono::milliseconds(40);
  SeededConditions conditions({.max_delay = std::chrono::milliseconds(3), .loss = 0.1});
  Figures figures(plan, end);
  try {
    WatchedRun run(plan, end, plan.specification->properties, conditions, &figures);
    for (int step = 0; step < 60 && run.Next() != kNever; ++step) run.Step();
  } catch (const std::runtime_error&) {
    return;  // an input has nothing to stand in for it
  }
  figures.Close();
}

void CheckAndSimulate(const std::string& input) {
  const LoadResult loaded = LoadInput(input);
  if (!loaded.plan) {
    if (loaded.errors.empty()) std::abort();  // a refusal without a reason
    return;
  }
  const TimingVerdict verdict = JudgeTiming(*loaded.plan);
  TimingText(*loaded.plan, verdict);
  TimingJson(*loaded.plan, verdict);
  // With that setting a file asks for bodies that take seconds.
  if (input.find("max_steps") == std::string::npos) Simulate(*loaded.plan);
}

}  // namespace
}  // namespace takt::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  takt::fuzz::CheckAndSimulate(std::string(data, data + size));
  return 0;
}
