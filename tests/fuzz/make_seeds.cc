// usage: make_seeds NAME FOLDER
// Writes the first inputs of the fuzzer NAME, which it makes from the examples.
#include <fmt/core.h>

#include <deque>

#include "core/blocks/block.h"
#include "lib/recording/header.h"
#include "lib/recording/steps.h"
#include "sim/world.h"
#include "tests/frame_maker.h"
#include "tests/fuzz/examples.h"
#include "tests/fuzz/parts.h"

namespace takt::fuzz {
namespace {

using Seeds = std::vector<std::string>;

// What one node of a simulation is told, as steps and as frames.
class NodeLog final : public Journal {
 public:
  explicit NodeLog(const Plan& plan) : plan_(plan) {}

  void Told(Instant now, const Stimulus& stimulus) noexcept override {
    steps_.Told(now, stimulus);
    if (const auto* signal = std::get_if<stimulus::Signal>(&stimulus)) {
      const Index sender = plan_.NodeOf(plan_.signals[signal->signal].producers.front());
      testing::FrameMaker encoder(plan_, {.system = plan_.name, .sender = plan_.nodes[sender].name});
      encoder.Add(signal->signal, signal->stamp, signal->values);
      AddFrame(now, encoder.Finish(signal->sent));
    } else if (const auto* sync = std::get_if<stimulus::Sync>(&stimulus)) {
      testing::FrameMaker encoder(plan_, {.system = plan_.name, .sender = kSyncMasterName});
      encoder.Add(sync->announcement);
      AddFrame(now, encoder.Finish(sync->sent));
    }
  }
  void Called(const HostCall& call) noexcept override { steps_.Called(call); }
  void Done(Instant next_tick, std::span<const std::byte> state) noexcept override {
    steps_.Done(next_tick, state);
    steps.push_back(steps_.Take());
    if (steps.size() == kBeforeSnapshot) snapshot.assign(state.begin(), state.end());
  }

  static constexpr std::size_t kBeforeSnapshot = 8;
  std::vector<std::string> steps;
  std::vector<std::byte> snapshot;
  std::vector<Part> frames;

 private:
  void AddFrame(Instant now, std::string_view datagram) {
    const auto wait = std::clamp<std::int64_t>((now - last_) / std::chrono::milliseconds(1), 0, 255);
    last_ += std::chrono::milliseconds(wait);
    if (frames.size() < 16) frames.push_back({static_cast<std::uint8_t>(wait), std::string(datagram)});
  }

  const Plan& plan_;
  StepEncoder steps_;
  Instant last_ = kOrigin - 2 * Announcer::kLead;
};

class Logs final : public Observer {
 public:
  explicit Logs(const Plan& plan) {
    for (Index node = 0; node < plan.nodes.size(); ++node) nodes.emplace_back(plan);
    SeededConditions conditions({.max_delay = std::chrono::milliseconds(2), .loss = 0.1});
    World(plan, kOrigin + std::chrono::milliseconds(500), conditions, *this).RunBefore(kNever);
  }
  void Observe(Index /*node*/, const Event& /*event*/) override {}
  Journal* JournalOf(Index node) override { return &nodes[node]; }

  std::deque<NodeLog> nodes;
};

std::string SomeSteps(const NodeLog& log, std::size_t first) {
  std::string bytes;
  for (std::size_t i = first; i < std::min(first + 20, log.steps.size()); ++i) bytes += log.steps[i];
  return bytes;
}

void AddRecordings(const Plan& plan, Seeds& seeds) {
  const Logs logs(plan);
  std::vector<Part> whole{{0, EncodeHeader(plan, {})}};
  for (const NodeLog& log : logs.nodes)
    whole.push_back({static_cast<std::uint8_t>(whole.size() - 1), SomeSteps(log, 0) + EncodeEnd("")});
  seeds.push_back(JoinParts(whole));
  const NodeLog& log = logs.nodes.front();
  const NamedState snapshot = Kernel::NameState(plan, 0, log.snapshot);
  const std::vector<Part> late{{0, EncodeHeader(plan, {.nodes = {0}})},
                               {0, EncodeSnapshot(snapshot) + SomeSteps(log, NodeLog::kBeforeSnapshot)}};
  seeds.push_back(JoinParts(late));
}

void AddFrames(const Plan& plan, std::size_t example, Seeds& seeds) {
  const Logs logs(plan);
  for (Index node = 0; node < plan.nodes.size(); ++node) {
    std::vector<Part> parts{{static_cast<std::uint8_t>(example)}, {static_cast<std::uint8_t>(node)}};
    parts.insert(parts.end(), logs.nodes[node].frames.begin(), logs.nodes[node].frames.end());
    seeds.push_back(JoinParts(parts));
  }
}

void AddCode(const Item& item, Seeds& seeds) {
  if (item.is_scalar() && item.scalar.text.find(":=") != std::string::npos) seeds.push_back(item.scalar.text);
  for (const Item& child : item.children) AddCode(child, seeds);
}

// The examples use only some of the blocks, and each type has an example of its own.
void AddBlockExamples(Seeds& seeds) {
  for (const auto& [name, type] : PureEnvironment().catalog.blocks) {
    std::string text =
        "takt: 1\nname: s\nnodes: {n: {}}\nactors:\n  a:\n    node: n\n    period: 5ms\n    blocks:\n";
    std::istringstream lines(type->example);
    for (std::string line; std::getline(lines, line);) text += "      " + line + "\n";
    seeds.push_back(text);
  }
}

Seeds SeedsOf(std::string_view name) {
  Seeds seeds;
  const std::vector<std::shared_ptr<const Plan>> plans = LoadExamples();
  for (std::size_t example = 0; example < plans.size(); ++example) {
    const Plan& plan = *plans[example];
    Diagnostics diagnostics;
    if (name == "system") seeds.push_back(plan.files.front().text);
    if (name == "st") AddCode(ParseDocument(plan.files.front().text, 0, diagnostics).value(), seeds);
    if (name == "recording") AddRecordings(plan, seeds);
    if (name == "frame") AddFrames(plan, example, seeds);
  }
  if (name == "system") AddBlockExamples(seeds);
  return seeds;
}

}  // namespace
}  // namespace takt::fuzz

// NOLINTNEXTLINE(bugprone-exception-escape): the sanitizers report it, with the stack.
int main(int argc, char** argv) {
  if (argc != 3) return 2;
  int number = 0;
  for (const std::string& seed : takt::fuzz::SeedsOf(argv[1]))
    std::ofstream(fmt::format("{}/seed-{}", argv[2], number++), std::ios::binary) << seed;
  return 0;
}
