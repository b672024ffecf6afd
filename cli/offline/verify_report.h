#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "sim/verify/counterexample.h"
#include "sim/verify/verifier.h"

namespace takt::cli {

struct PropertyFinding {
  const Question& question;
  PropertyVerdict verdict;
  std::vector<Counterexample::Line> story;
  std::string stem;  // of the violation's files; empty if there are none
};

// The findings share a plan, a horizon and a variation.
std::string FindingsAsText(const std::vector<PropertyFinding>& findings);
std::string FindingsAsJson(const std::vector<PropertyFinding>& findings);

// On stderr: one line that is rewritten on a terminal, and a new line every few seconds elsewhere.
class VerifyProgress {
 public:
  explicit VerifyProgress(const std::vector<Question>& questions);

  void Show(const std::vector<PropertyVerdict>& verdicts);
  void Erase() const;

 private:
  const std::vector<Question>& questions_;
  bool terminal_;
  std::chrono::steady_clock::time_point shown_ = std::chrono::steady_clock::now();
};

// What one simulated run says of each property, added to the run's table or to its JSON.
std::string WithMonitorTable(const std::string& table, const std::deque<Monitor>& monitors);
std::string WithMonitorJson(const std::string& json, const std::deque<Monitor>& monitors);
// What is merely still owed at the end of a run is no violation of it.
bool IsViolatedInRun(const Monitor& monitor);

}  // namespace takt::cli
