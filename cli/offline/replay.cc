#include "sim/replay/replay.h"

#include <fmt/core.h>

#include <algorithm>

#include "cli/command.h"
#include "cli/offline/run_outputs.h"
#include "sim/replay/open_loop_replay.h"
#include "sim/replay/output_comparison.h"

namespace takt::cli {
namespace {

class ReplayRun final : private Observer {
 public:
  explicit ReplayRun(const Invocation& invocation)
      : invocation_(invocation), reader_(*invocation.Text("RECORDING")) {
    RequireDistinctFiles({invocation.Text("RECORDING"), invocation.Text("--system"), invocation.Text("--csv"),
                          invocation.Text("--plot")});
  }

  int AsRecorded() {
    Follow(reader_.outline(), [this](const RecordedStep& step) {
      ForEventsOf(step, [&](const Event& event) { Observe(step.node, event); });
    });
    return Conclude(fmt::format("Read {} steps as they were recorded; nothing was run again.", steps_));
  }

  int Exactly() {
    Environment environment = invocation_.environment();
    if (!invocation_.Has("--allow-plugins")) {
      environment.load_plugin = [](const std::string& path, Catalog& /*catalog*/) {
        return fmt::format(
            "the recording asks to load the plugin {}; if you trust both, pass --allow-plugins", path);
      };
    }
    const std::shared_ptr<const Plan> plan = LoadRecordedSystem(reader_, environment);
    Replay replay(*plan, reader_, *this);
    Follow(*plan, [&](const RecordedStep& step) { difference_ = replay.Take(step); });
    return Conclude(fmt::format("Replayed {} steps: every output is the same, bit for bit.", steps_));
  }

  int WithOtherSystem() {
    const std::shared_ptr<const Plan> plan = invocation_.Load("--system");
    OpenLoopReplay open_loop(*plan, reader_, *this);
    if (reader_.snapshot(reader_.header().run.nodes.front()))
      fmt::print(
          stderr,
          "The recording begins in the middle of a run, but this system begins from its initial state.\n");
    comparison_.emplace(reader_.outline(), *plan, reader_.header().run);
    Follow(*plan, [&](const RecordedStep& step) {
      ForEventsOf(step, [this](const Event& event) { comparison_->Add(OutputComparison::kRecorded, event); });
      open_loop.Take(step);
    });
    difference_ = comparison_->Close();
    return Conclude("On the recorded inputs, every output that both systems have is the same.");
  }

 private:
  static void ForEventsOf(const RecordedStep& step, const std::function<void(const Event&)>& take) {
    for (const HostCall& call : step.calls) {
      if (const auto* event = std::get_if<Event>(&call)) take(*event);
    }
  }

  void Observe(Index node, const Event& event) override {
    outputs_->Observe(node, event);
    if (comparison_) comparison_->Add(OutputComparison::kTried, event);
  }

  void Follow(const Plan& plan, const std::function<void(const RecordedStep&)>& take) {
    // No instance waits for the report of a node that did not record.
    reported_ = plan;
    for (TaskPlan& task : reported_.tasks) {
      const auto node = FindByName(reader_.outline().nodes, plan.nodes[plan.actors[task.actor].node].name);
      task.terminal = task.terminal && node && reader_.Records(*node);
    }
    outputs_.emplace(reported_, reader_.header().run.end,
                     RunOutputs::Paths{invocation_.Text("--csv"), invocation_.Text("--plot")});
    while (!difference_) {
      outputs_->WriteSome([this] { return reader_.Settled(); });
      const std::optional<RecordedStep> step = reader_.Next();
      if (!step) {
        cuts_ = reader_.Cuts();
        return;
      }
      ++steps_;
      take(*step);
    }
  }

  int Conclude(const std::string& same) {
    const Summary& summary = outputs_->Close();
    const bool json = invocation_.Has("--json");
    fmt::print("{}", json ? summary.Json() : summary.Table() + "\n");
    std::fflush(stdout);
    for (const std::string& cut : cuts_) fmt::print(json ? stderr : stdout, "{}\n", cut);
    fmt::print(json ? stderr : stdout, "{}\n", difference_.value_or(same));
    return difference_ ? kExitBadVerdict : kExitGood;
  }

  const Invocation& invocation_;
  RecordingReader reader_;
  Plan reported_;
  std::optional<RunOutputs> outputs_;
  std::optional<OutputComparison> comparison_;
  std::int64_t steps_ = 0;
  std::vector<std::string> cuts_;
  std::optional<std::string> difference_;
};

int RunReplay(const Invocation& invocation) {
  const std::vector<std::string> ways{"--system", "--as-recorded", "--allow-plugins"};
  if (std::ranges::count_if(ways, [&](const std::string& way) { return invocation.Has(way); }) > 1)
    throw std::runtime_error("give only one of --system, --as-recorded and --allow-plugins");
  ReplayRun run(invocation);
  if (invocation.Has("--system")) return run.WithOtherSystem();
  return invocation.Has("--as-recorded") ? run.AsRecorded() : run.Exactly();
}

Command DescribeReplay() {
  return {"replay",
          "Run a recording again, and check that every output is the same",
          {{"RECORDING", "", "A file from --record, or one that a node saved on a miss", true},
           {"--csv", "FILE", "Write every signal and device value to this file"},
           {"--plot", "FILE", "Write a plot of them, as one HTML page"},
           {"--json", "", "Print the figures as JSON"},
           {"--system", "FILE", "Try this system file on the recorded inputs, and compare the outputs"},
           {"--as-recorded", "", "Run nothing: take the values and figures from the recording"},
           {"--allow-plugins", "", "Load the plugins that the recorded system names"}},
          RunReplay,
          "Examples:\n  takt replay run.rec --csv again.csv\n  takt replay run.rec --system retuned.yaml "
          "--plot retuned.html"};
}

const Registration kReplayRegistration(DescribeReplay);

}  // namespace
}  // namespace takt::cli
