#include "cli/offline/verify_report.h"

#include <fmt/core.h>
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "core/table.h"

namespace takt::cli {
namespace {

std::string VerdictName(PropertyVerdict::Kind kind) {
  return kind == PropertyVerdict::Kind::kHolds      ? "holds"
         : kind == PropertyVerdict::Kind::kViolated ? "violated"
                                                    : "undecided";
}

std::vector<std::string> WarningsOf(const Property& property, bool premise_occurred,
                                    bool answer_outstanding) {
  if (property.kind != Property::Kind::kLeadsTo) return {};
  if (!premise_occurred)
    return {fmt::format("its premise `{}` never occurs, so this says nothing", property.texts[0])};
  if (answer_outstanding)
    return {fmt::format("a premise in the last {} is still unanswered at the end, and is not judged",
                        FormatDuration(*property.within))};
  return {};
}

std::vector<std::string> WarningsOf(const PropertyFinding& finding) {
  const PropertyVerdict& verdict = finding.verdict;
  if (verdict.kind != PropertyVerdict::Kind::kHolds) return {};
  return WarningsOf(finding.question.property, verdict.premise_occurred, verdict.answer_outstanding);
}

std::string StoryText(const PropertyFinding& finding) {
  using Kind = Counterexample::Line::Kind;
  const bool disturbed =
      std::ranges::count(finding.story, Kind::kDisturbance, &Counterexample::Line::kind) > 0;
  std::vector<std::vector<std::string>> rows;
  for (const Counterexample::Line& line : finding.story) {
    const char* sign = line.kind == Kind::kDisturbance ? "* " : line.kind == Kind::kViolation ? "! " : "  ";
    rows.push_back({"  " + FormatDuration(line.at - kOrigin), sign + line.text});
  }
  return fmt::format(
      "\n{} is violated {}:\n{}{}", finding.question.property.name,
      disturbed ? "by the choices marked *" : "even when nothing is disturbed", FormatTable(rows),
      finding.stem.empty()
          ? ""
          : fmt::format("  See {0}.html and {0}.csv, or: takt replay {0}.rec\n", finding.stem));
}

std::string RunVerdictName(const Monitor& monitor) {
  return IsViolatedInRun(monitor)                              ? "violated"
         : monitor.violation() || monitor.answer_outstanding() ? "open"
                                                               : "held";
}

std::string DumpedJson(const nlohmann::json& json) {
  return json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string FindingsAsText(const std::vector<PropertyFinding>& findings) {
  const Question& first = findings.front().question;
  const std::vector<std::string> choices = DescribeVariation(first.plan, first.variation);
  std::string text =
      fmt::format("{} from 0 to {}, {}\n", first.plan.name, FormatDuration(first.horizon - kOrigin),
                  choices.empty() ? "with nothing varied, so in its one run" : "in every run in which");
  for (const std::string& choice : choices) text += "  " + choice + "\n";
  std::vector<std::vector<std::string>> rows{{"property", "verdict", "states", "time"}};
  std::string notes;
  std::string stories;
  for (const PropertyFinding& finding : findings) {
    const PropertyVerdict& verdict = finding.verdict;
    const std::string& name = finding.question.property.name;
    const bool undecided = verdict.kind == PropertyVerdict::Kind::kUndecided;
    rows.push_back({name, VerdictName(verdict.kind), undecided ? "-" : std::to_string(verdict.states),
                    RoundedDuration(verdict.took)});
    if (undecided)
      notes += fmt::format("{} is undecided: {} after {} steps\n", name, verdict.why, verdict.steps);
    for (const std::string& warning : WarningsOf(finding))
      notes += fmt::format("warning: {}: {}\n", name, warning);
    if (verdict.kind == PropertyVerdict::Kind::kViolated) stories += StoryText(finding);
  }
  return text + "\n" + FormatTable(rows) + (notes.empty() ? "" : "\n" + notes) + stories;
}

std::string FindingsAsJson(const std::vector<PropertyFinding>& findings) {
  const Question& first = findings.front().question;
  nlohmann::json json{{"system", first.plan.name},
                      {"horizon_ns", Nanos(first.horizon)},
                      {"choices", DescribeVariation(first.plan, first.variation)}};
  for (const PropertyFinding& finding : findings) {
    const PropertyVerdict& verdict = finding.verdict;
    nlohmann::json& entry =
        json["properties"][finding.question.property.name] = {{"verdict", VerdictName(verdict.kind)},
                                                              {"steps", verdict.steps},
                                                              {"search_ns", verdict.took.count()},
                                                              {"warnings", WarningsOf(finding)}};
    if (verdict.kind == PropertyVerdict::Kind::kUndecided) {
      entry["reason"] = verdict.why;
      continue;
    }
    entry["states"] = verdict.states;
    for (const Counterexample::Line& line : finding.story) {
      constexpr std::array kKinds{"disturbance", "consequence", "violation"};
      entry["story"].push_back({{"time_ns", Nanos(line.at)},
                                {"kind", kKinds[static_cast<std::size_t>(line.kind)]},
                                {"text", line.text}});
    }
    if (!finding.stem.empty())
      entry["files"] = {{"csv", finding.stem + ".csv"},
                        {"plot", finding.stem + ".html"},
                        {"recording", finding.stem + ".rec"}};
  }
  return DumpedJson(json);
}

VerifyProgress::VerifyProgress(const std::vector<Question>& questions)
    : questions_(questions), terminal_(::isatty(STDERR_FILENO) != 0) {}

void VerifyProgress::Show(const std::vector<PropertyVerdict>& verdicts) {
  const auto now = std::chrono::steady_clock::now();
  if (now - shown_ < std::chrono::milliseconds(terminal_ ? 200 : 5000)) return;
  shown_ = now;
  std::size_t done = 0;
  std::string searching;
  for (std::size_t i = 0; i < verdicts.size(); ++i) {
    if (verdicts[i].kind > PropertyVerdict::Kind::kSearching) ++done;
    if (verdicts[i].kind == PropertyVerdict::Kind::kSearching)
      searching += fmt::format("; {}: {} steps in {} s", questions_[i].property.name, verdicts[i].steps,
                               verdicts[i].took / std::chrono::seconds(1));
  }
  const std::string line = fmt::format("{} of {} done{}", done, verdicts.size(), searching);
  // With wrapping off, a line that is too long for the terminal can still be erased.
  fmt::print(stderr, "{}", terminal_ ? "\r\033[K\033[?7l" + line + "\033[?7h" : line + "\n");
}

void VerifyProgress::Erase() const {
  if (terminal_) fmt::print(stderr, "\r\033[K");
}

bool IsViolatedInRun(const Monitor& monitor) {
  return monitor.violation() && monitor.violation().kind != Monitor::Violation::Kind::kOwedAtEnd;
}

std::string WithMonitorTable(const std::string& table, const std::deque<Monitor>& monitors) {
  if (monitors.empty()) return table;
  std::vector<std::vector<std::string>> rows{{"property", "in this run"}};
  for (const Monitor& monitor : monitors) {
    std::string text = RunVerdictName(monitor);
    if (IsViolatedInRun(monitor)) text += " at " + FormatDuration(monitor.violation().at - kOrigin);
    if (monitor.violation()) {
      text += ": " + monitor.DescribeViolation();
    } else {
      for (const std::string& warning :
           WarningsOf(monitor.property(), monitor.premise_occurred(), monitor.answer_outstanding()))
        text += ": " + warning;
    }
    rows.push_back({monitor.property().name, text});
  }
  return table + "\n" + FormatTable(rows);
}

std::string WithMonitorJson(const std::string& json, const std::deque<Monitor>& monitors) {
  if (monitors.empty()) return json;
  nlohmann::json whole = nlohmann::json::parse(json);
  for (const Monitor& monitor : monitors) {
    nlohmann::json& entry =
        whole["properties"][monitor.property().name] = {{"verdict", RunVerdictName(monitor)}};
    if (monitor.property().kind == Property::Kind::kLeadsTo)
      entry["premise_occurred"] = monitor.premise_occurred();
    if (IsViolatedInRun(monitor)) entry["time_ns"] = Nanos(monitor.violation().at);
    if (monitor.violation()) entry["reason"] = monitor.DescribeViolation();
  }
  return DumpedJson(whole);
}

}  // namespace takt::cli
