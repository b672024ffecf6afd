#include "sim/replay/replay.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/load/load.h"
#include "core/report/summary.h"
#include "core/text.h"
#include "lib/recording/release.h"
#include "lib/recording/snapshot_migration.h"

namespace takt {
namespace {

constexpr std::string_view kOtherWays =
    "--as-recorded gives its values and figures, `takt trace` its timing, and --system runs a file on its "
    "inputs";

std::string DescribeCall(const Plan& plan, const RecordedRun& run, const HostCall& call) {
  if (const auto* write = std::get_if<call::Write>(&call)) {
    const ChannelPlan& channel = plan.channels[write->channel];
    return fmt::format("writes {} = {} at {}", channel.name, FormatValue(channel.type, write->value),
                       run.Describe(write->at));
  }
  if (const auto* read = std::get_if<call::Read>(&call))
    return fmt::format("reads {} at {}", plan.channels[read->channel].name, run.Describe(read->at));
  if (const auto* dispatch = std::get_if<call::Dispatch>(&call))
    return fmt::format("starts the body of {}", plan.tasks[dispatch->task].name);
  if (const auto* send = std::get_if<call::Send>(&call)) {
    const SignalPlan& signal = plan.signals[send->signal];
    std::vector<std::string> values;
    for (std::size_t i = 0; i < send->values.size(); ++i) {
      values.push_back(fmt::format("{}.{} = {}", signal.name, signal.variables[i].name,
                                   FormatValue(signal.variables[i].type, send->values[i])));
    }
    return fmt::format("sends {} (instance {})", Join(values, ", "), send->stamp.instance);
  }
  const auto* missed = std::get_if<event::Missed>(std::get_if<Event>(&call));
  return missed != nullptr ? fmt::format("counts a miss ({})", Describe(plan, *missed)) : DumpCall(call);
}

// What may explain a difference, if the recording is from another release.
std::string DescribeMaker(const RecordingHeader& header) {
  std::string text;
  if (header.release != ThisRelease())
    text = fmt::format("\nIt was recorded by Takt {}, and this is {}.", header.release, ThisRelease());
  if (header.rules > kRuleChanges.size())
    return text + "\nIt was recorded under newer rules than this release has.";
  if (header.rules == kRuleChanges.size()) return text;
  text +=
      "\nIt was recorded under earlier rules, and a fault that was corrected since can change a result. "
      "Since then:";
  for (const std::string_view change : std::span(kRuleChanges).subspan(header.rules))
    text += fmt::format("\n  - {}", change);
  return text + "\n--as-recorded gives the values as they were.";
}

}  // namespace

std::shared_ptr<const Plan> LoadRecordedSystem(const RecordingReader& reader, Environment environment) {
  const std::vector<SourceFile>& files = reader.outline().files;
  environment.read_file = [&files](const std::string& path) -> Parsed<std::string> {
    const auto file = std::ranges::find(files, path, &SourceFile::path);
    if (file == files.end()) return {std::nullopt, "it is not in the recording"};
    return {file->text, {}};
  };
  environment.before_leases = reader.header().rules < kRulesWithLeases;
  const LoadResult result = LoadSystem(files.front().path, files.front().text, std::move(environment));
  if (!result.plan) {
    throw std::runtime_error(fmt::format("the recorded system does not load here:\n{}\n{}",
                                         Join(result.errors, "\n"), kOtherWays));
  }
  if (!HaveOneOutline(*result.plan, reader.outline())) {
    throw std::runtime_error(fmt::format("the recording is from Takt {}, which read its system otherwise; {}",
                                         reader.header().release, kOtherWays));
  }
  return result.plan;
}

// Answers each call as the recording's next one was answered, and then compares the two.
class Replay::Node final : private Host, private Journal {
 public:
  struct Difference {
    std::string recorded;
    std::string replayed;
  };

  Node(const Replay& replay, Index node)
      : kernel(replay.plan_, node, *this, this), replay_(replay), node_(node) {}

  const std::optional<Difference>& Take(const RecordedStep& step) {
    step_ = &step;
    if (const auto* ended = std::get_if<stimulus::BodyEnded>(&step.stimulus)) kernel.RunBody(ended->task);
    kernel.Tell(step.now, step.stimulus);
    return difference_;
  }

  Kernel kernel;

 private:
  template <typename Kind>
  Kind Expected() const {
    const Kind* kind = expected_.empty() ? nullptr : std::get_if<Kind>(&expected_.front());
    return kind == nullptr ? Kind{} : *kind;
  }

  Instant Reach(Instant /*at*/) noexcept override { return Expected<call::Reach>().actual; }
  ReadAnswer Read(Index /*channel*/, Instant /*at*/) noexcept override {
    return Expected<call::Read>().answer;
  }
  WriteAnswer Write(Index /*channel*/, Instant /*at*/, Value /*value*/) noexcept override {
    return Expected<call::Write>().answer;
  }
  bool Flush(Index /*device*/, Instant /*at*/) noexcept override { return !Expected<call::Flush>().failed; }
  void Dispatch(Index /*task*/) noexcept override {}
  void Send(Index /*signal*/, const SignalStamp& /*stamp*/,
            std::span<const Value> /*values*/) noexcept override {}
  void Report(const Event& event) noexcept override {
    if (!difference_ && replay_.observer_ != nullptr) replay_.observer_->Observe(node_, event);
  }

  void Told(Instant /*now*/, const Stimulus& /*stimulus*/) noexcept override { expected_ = step_->calls; }

  void Called(const HostCall& call) noexcept override {
    if (difference_) return;
    const auto* written = std::get_if<event::Written>(std::get_if<Event>(&call));
    if (written != nullptr && !written->first_word() && replay_.header_.rules < kRulesWithReceipts) return;
    if (expected_.empty()) {
      difference_ = {"does nothing more", Words(call)};
    } else if (AreOneCall(expected_.front(), call, replay_.header_.rules)) {
      expected_ = expected_.subspan(1);
    } else if (Words(expected_.front()) == Words(call)) {
      difference_ = {DumpCall(expected_.front()), DumpCall(call)};
    } else {
      difference_ = {Words(expected_.front()), Words(call)};
    }
  }

  void Done(Instant next_tick, std::span<const std::byte> /*state*/) noexcept override {
    if (difference_) return;
    const auto waits = [this](Instant until) {
      return until == kNever ? "sets no timer" : "waits until " + replay_.header_.run.Describe(until);
    };
    if (!expected_.empty()) {
      difference_ = {Words(expected_.front()), "does nothing more"};
    } else if (next_tick != step_->next_tick && replay_.header_.rules >= kRulesWithLeases) {
      difference_ = {waits(step_->next_tick), waits(next_tick)};
    }
  }

  std::string Words(const HostCall& call) const {
    return DescribeCall(replay_.plan_, replay_.header_.run, call);
  }

  const Replay& replay_;
  Index node_;
  const RecordedStep* step_ = nullptr;
  std::span<const HostCall> expected_;
  std::optional<Difference> difference_;
};

Replay::Replay(const Plan& plan, RecordingReader& reader, Observer& observer)
    : plan_(plan), header_(reader.header()), observer_(&observer), nodes_(plan.nodes.size()) {
  bool resumes = false;
  for (const Index node : header_.run.nodes) {
    nodes_[node] = std::make_unique<Node>(*this, node);
    const std::optional<Snapshot>& snapshot = reader.snapshot(node);
    if (!snapshot) continue;
    try {
      nodes_[node]->kernel.Restore(MigrateSnapshot(*snapshot, plan, node));
    } catch (const std::out_of_range& error) {
      throw std::runtime_error(fmt::format("the recording's snapshot of node '{}' cannot be used: {}; {}",
                                           plan.nodes[node].name, error.what(), kOtherWays));
    }
    resumes = true;
  }
  if (!resumes) return;
  confined_.emplace([&](const ConfinedProcess::Send& send) {
    observer_ = nullptr;
    while (const std::optional<RecordedStep> step = reader.Next()) send(Run(*step).value_or(""));
  });
}

Replay::~Replay() = default;

std::optional<std::string> Replay::Take(const RecordedStep& step) {
  return confined_ ? AskConfined(step) : Run(step);
}

std::optional<std::string> Replay::AskConfined(const RecordedStep& step) {
  // Far longer than any body that ran on a live node.
  constexpr Duration kLongestStep = std::chrono::seconds(10);
  std::optional<std::string> difference = confined_->Receive(kLongestStep);
  if (!difference) {
    throw std::runtime_error(fmt::format("the recording's snapshot is damaged: node '{}' fails at {}; {}",
                                         plan_.nodes[step.node].name, header_.run.Describe(step.now),
                                         kOtherWays));
  }
  if (!difference->empty()) {
    std::ranges::replace_if(*difference, [](unsigned char c) { return c < ' ' && c != '\n'; }, '?');
    return difference;
  }
  for (const HostCall& call : step.calls) {
    if (const auto* event = std::get_if<Event>(&call)) observer_->Observe(step.node, *event);
  }
  return std::nullopt;
}

std::optional<std::string> Replay::Run(const RecordedStep& step) {
  const std::optional<Node::Difference>& difference = nodes_[step.node]->Take(step);
  if (!difference) return std::nullopt;
  return fmt::format("The replay differs at {} on node '{}':\n  recorded: {}\n  replayed: {}{}",
                     header_.run.Describe(step.now), plan_.nodes[step.node].name, difference->recorded,
                     difference->replayed, DescribeMaker(header_));
}

}  // namespace takt
