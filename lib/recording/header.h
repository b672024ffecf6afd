#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/plan/plan.h"

namespace takt {

// What a recording says of its run.
struct RecordedRun {
  enum class Source : std::uint8_t { kSimulation, kLive, kLastSeconds, kCounterexample };

  Source source = Source::kSimulation;
  Duration origin{};  // since the Unix epoch
  Instant end = kNever;
  std::vector<Index> nodes;  // those that record; a writer may leave it empty for all

  // Since the origin, or as a date where that is the Unix epoch.
  std::string Describe(Instant at) const;
};

struct RecordingHeader {
  RecordedRun run;
  std::string release;
  std::uint32_t rules = 0;  // how many of kRuleChanges it has
  // The system's files, names, types and connections, numbered as in the recording. It has no code and no
  // devices: it serves to describe events, and cannot be run.
  Plan outline;
};

std::string EncodeHeader(const Plan& plan, const RecordedRun& run);
// Nothing if the bytes are not a consistent header.
std::optional<RecordingHeader> DecodeHeader(const std::string& bytes);

bool HaveOneOutline(const Plan& a, const Plan& b);

}  // namespace takt
