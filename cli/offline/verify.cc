#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "cli/command.h"
#include "cli/offline/run_outputs.h"
#include "cli/offline/verify_report.h"
#include "core/text.h"

namespace takt::cli {
namespace {

std::vector<const Property*> ChosenProperties(const Invocation& invocation, const Plan& plan) {
  const std::vector<Property>& all = plan.specification->properties;
  if (all.empty()) {
    throw std::runtime_error(fmt::format(
        "{} has no properties; add some, such as\n  properties:\n    bounded: {{always: motor.speed < 120}}",
        plan.files.front().path));
  }
  const std::vector<std::string> names = invocation.Texts("--property");
  for (const std::string& name : names) {
    if (!FindByName(all, name))
      throw std::runtime_error(fmt::format("there is no property '{}'{}", name, Suggest(name, NamesOf(all))));
  }
  std::vector<const Property*> chosen;
  for (const Property& property : all) {
    if (names.empty() || std::ranges::count(names, property.name) > 0) chosen.push_back(&property);
  }
  return chosen;
}

Variation ChosenVariation(const Invocation& invocation, const Plan& plan) {
  Variation variation = plan.specification->variation;
  for (const std::string& kind : invocation.Texts("--without")) {
    if (kind == "delays") {
      variation.delays.clear();
    } else if (kind == "lost_frames") {
      variation.losses = {};
    } else if (kind == "execution_times") {
      variation.execution_times.clear();
    } else if (kind == "inputs") {
      for (Variation::FreeInput& input : variation.inputs) input.values.resize(1);
    } else {
      throw std::runtime_error(
          fmt::format("--without: '{}' is nothing that varies{}", kind,
                      Suggest(kind, {"delays", "lost_frames", "execution_times", "inputs"})));
    }
  }
  return variation;
}

SearchLimits ChosenLimits(const Invocation& invocation, std::size_t properties) {
  cpu_set_t cores;
  const int usable = ::sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
  const std::int64_t jobs =
      std::min(invocation.Integer("--jobs", 1, 1024).value_or(usable), static_cast<std::int64_t>(properties));
  const std::int64_t half_of_all = ::sysconf(_SC_PHYS_PAGES) * ::sysconf(_SC_PAGESIZE) / 2;
  return {invocation.PositiveDuration("--time-limit").value_or(SearchLimits{}.time),
          invocation.Integer("--memory-limit", 1, 100'000'000).value_or(half_of_all / jobs / 1'000'000) *
              1'000'000,
          static_cast<std::size_t>(jobs)};
}

// Tells the violation, and writes its files. The verdict stands even if they cannot be written.
void Illustrate(const Question& question, const std::filesystem::path& folder, PropertyFinding& finding) {
  std::optional<Counterexample> counterexample;
  try {
    counterexample.emplace(question, finding.verdict.path);
  } catch (const std::runtime_error& error) {
    finding.verdict.kind = PropertyVerdict::Kind::kUndecided;
    finding.verdict.why = error.what();
    return;
  }
  const auto tell = [&](const RunOutputs::Paths& paths) {
    RunOutputs outputs(question.plan, question.horizon, paths);
    finding.story =
        counterexample->Tell(outputs, [&](Instant next) { outputs.WriteSome([next] { return next; }); });
    for (const Counterexample::Line& line : finding.story) {
      if (outputs.plot() == nullptr || line.kind == Counterexample::Line::Kind::kConsequence) continue;
      const bool last = line.kind == Counterexample::Line::Kind::kViolation;
      outputs.plot()->Mark(
          line.at, last ? fmt::format("{} is violated: {}", question.property.name, line.text) : line.text);
    }
    outputs.Close();
  };
  try {
    std::error_code ignored;  // opening a file tells of it
    std::filesystem::create_directories(folder, ignored);
    const std::string stem = (folder / question.property.name).string();
    tell({stem + ".csv", stem + ".html", stem + ".rec", RecordedRun::Source::kCounterexample});
    finding.stem = stem;
  } catch (const std::runtime_error& error) {
    fmt::print(stderr, "takt: {}; choose another folder with --output\n", error.what());
    tell({});
  }
}

int RunVerify(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan = invocation.Load();
  const std::vector<const Property*> properties = ChosenProperties(invocation, *plan);
  const std::optional<Duration> span =
      invocation.Has("--for") ? invocation.PositiveDuration("--for") : plan->specification->horizon;
  if (!span) throw std::runtime_error("say how far to look: --for 10s, or `verify: {for: 10s}` in the file");
  const Variation variation = ChosenVariation(invocation, *plan);
  std::vector<Question> questions;
  for (const Property* property : properties)
    questions.push_back({*plan, *property, variation, kOrigin + *span});

  VerifyProgress progress(questions);
  const std::vector<PropertyVerdict> verdicts =
      Verify(questions, ChosenLimits(invocation, questions.size()),
             [&](const std::vector<PropertyVerdict>& now) { progress.Show(now); });
  progress.Erase();
  std::vector<PropertyFinding> findings;
  for (std::size_t i = 0; i < questions.size(); ++i) {
    PropertyFinding& finding = findings.emplace_back(PropertyFinding{questions[i], verdicts[i]});
    if (finding.verdict.kind == PropertyVerdict::Kind::kViolated)
      Illustrate(questions[i], invocation.Text("--output").value_or("counterexamples"), finding);
  }
  fmt::print("{}", invocation.Has("--json") ? FindingsAsJson(findings) : FindingsAsText(findings));
  const auto holds = [](const PropertyFinding& finding) {
    return finding.verdict.kind == PropertyVerdict::Kind::kHolds;
  };
  return std::ranges::all_of(findings, holds) ? kExitGood : kExitBadVerdict;
}

Command DescribeVerify() {
  return {
      "verify",
      "Check a system's properties under every delay, loss, execution time and input that its file allows",
      {{"FILE", "", "The system file", true},
       {"--for", "DURATION", "The horizon, from time 0 (default: the file's)"},
       {.name = "--property",
        .value = "NAME",
        .help = "Check only this one; may be repeated",
        .repeats = true},
       {.name = "--without",
        .value = "KIND",
        .help = "Do not vary delays, lost_frames, execution_times or inputs; may be repeated",
        .repeats = true},
       {"--json", "", "Print the verdicts as JSON"},
       {"--output", "FOLDER", "Where a violation's CSV, plot and recording go (default: counterexamples)"},
       {"--jobs", "N", "Properties to check at once (default: one for each core)"},
       {"--time-limit", "DURATION", "For each property (default: 10m)"},
       {"--memory-limit", "MB", "For each property (default: its share of half the host's memory)"}},
      RunVerify,
      "Examples:\n  takt verify examples/elevator_naive.yaml\n  takt verify examples/elevator_naive.yaml "
      "--without delays"};
}

const Registration kVerifyRegistration(DescribeVerify);

}  // namespace
}  // namespace takt::cli
