#include "lib/recording/trace.h"

#include <fmt/core.h>

#include <filesystem>

#include "cli/command.h"
#include "lib/platform/file.h"

namespace takt::cli {
namespace {

int RunTrace(const Invocation& invocation) {
  const std::string path = *invocation.Text("RECORDING");
  RecordingReader reader(path);
  const std::string output =
      invocation.Text("--output")
          .value_or(std::filesystem::path(path).replace_extension(".pftrace").string());
  RequireDistinctFiles({path, output});
  OutputFile file(output);
  WriteTrace(reader, file.stream());
  file.Close();
  for (const std::string& cut : reader.Cuts()) fmt::print(stderr, "{}\n", cut);
  fmt::print(stderr, "Wrote {}. Open it in Perfetto: https://ui.perfetto.dev\n", output);
  return kExitGood;
}

Command DescribeTrace() {
  return {"trace",
          "Turn a recording into a trace for Perfetto",
          {{"RECORDING", "", "A file from --record, or one that a node saved on a miss", true},
           {"--output", "FILE", "Where to write it (default: beside the recording, as .pftrace)"}},
          RunTrace,
          "Example:\n  takt up examples/dc_motor.yaml --for 2s --record run.rec\n  takt trace run.rec"};
}

const Registration kTraceRegistration(DescribeTrace);

}  // namespace
}  // namespace takt::cli
