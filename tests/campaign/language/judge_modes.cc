// Nothing of a mode runs, is written or stays on outside it, and a task that cannot know the mode misses.
#include <algorithm>
#include <cmath>

#include "tests/campaign/language/bounds.h"
#include "tests/campaign/language/evidence.h"

namespace takt::campaign::language {
namespace {

Finding UnlessTripForgotten(const Evidence& evidence, double truly, Finding otherwise) {
  const Modes& modes = evidence.system.modes;
  const bool restarted = std::ranges::any_of(evidence.script.incidents, [&](const Incident& incident) {
    return (incident.kind == Incident::Kind::kCrash || incident.kind == Incident::Kind::kShutdown) &&
           std::ranges::count(modes.nodes, incident.subject) > 0 && incident.to <= truly;
  });
  return modes.trip != kNone && truly >= modes.trip && restarted ? Finding::kTripForgotten : otherwise;
}

void JudgeWriteInMode(Evidence& evidence, const Span& span) {
  const Stamp stamp = span.stamp();
  const unsigned modes = evidence.system[stamp.writer].modes;
  const double at = span.write.at;
  bool allowed = true;
  if (stamp.phase == Stamp::Phase::kShutdown) {
    allowed = evidence.MayBeIn(modes, stamp.release - kShutdownTime - evidence.script.ClockErrors(), at);
  } else {
    // A mode's last outputs are written at its end. A node that has not been told of that end cannot know.
    allowed = evidence.MayBeIn(modes, stamp.release) &&
              (evidence.MayBeIn(modes, at - 1e-4, at) || !evidence.Quiet(at, at));
  }
  if (allowed) return;
  evidence.Report(UnlessTripForgotten(evidence, span.write.truly, Finding::kWrittenOutsideMode),
                  "at {} ms, outside its mode, a{} writes to d{} what it computed at {} ms", at, stamp.writer,
                  span.device, stamp.release);
}

void JudgeEndOfMode(Evidence& evidence, const Span& span) {
  const int writer = span.stamp().writer;
  const Actor& driver = evidence.system[writer];
  const int heir =
      span.device == OutputOf(driver.drives) && span.port == Port::kMain ? evidence.HeirOf(writer) : kNone;
  for (double end = std::ceil(span.write.at / kModePeriod) * kModePeriod; span.Truly(end) < span.until;
       end += kModePeriod) {
    double grace = 0;
    if (heir != kNone && evidence.MayBeIn(evidence.system[heir].modes, end, end + 4 * kModePeriod))
      grace += Handover(evidence.system[heir]);
    if (!evidence.Quiet(end, end + grace))
      grace += 4 * kModePeriod + driver.miss_limit * std::min(driver.period, kModePeriod);
    if (!evidence.MayBeIn(driver.modes, end, end + grace))
      return evidence.Limit(span, span.Truly(end + grace),
                            UnlessTripForgotten(evidence, span.write.truly, Finding::kOnAfterMode), grace);
  }
}

void JudgeReleasesInMode(Evidence& evidence, int actor) {
  for (const Trace::Ending& ending : evidence.EndingsOf(actor)) {
    if (!ending.miss.empty() || ending.phase == Stamp::Phase::kShutdown ||
        evidence.MayBeIn(evidence.system[actor].modes, ending.start))
      continue;
    evidence.Report(UnlessTripForgotten(evidence, ending.truly, Finding::kRunsOutsideMode),
                    "at {} ms, outside its mode, a{} runs on n{}", ending.start, actor, ending.node);
  }
}

// While the one deciding node is down or cannot be heard.
void JudgeMissesWithoutMode(Evidence& evidence, int actor, const Incident& outage) {
  using Kind = Incident::Kind;
  const Script& script = evidence.script;
  const System& system = evidence.system;
  const bool silent = outage.kind == Kind::kCrash || (outage.kind == Kind::kCut && outage.amount != 1);
  const double from = outage.from + 4 * kModePeriod + script.LongestHoldUp() + script.ClockErrors();
  if (!silent || system.modes.nodes != std::vector{outage.subject} || system[actor].IsEvent() ||
      outage.to < from + 2 * kModePeriod || system.edit.actor == actor ||
      std::ranges::count(evidence.trace.stops, actor, &Trace::Stop::actor) > 0)
    return;
  for (const int node : system[actor].nodes) {
    if (node == outage.subject || evidence.Interrupted(node, from, outage.to) ||
        script.Find(Kind::kStall, node, from, outage.to) != nullptr)
      continue;
    const auto missed = [&](const Trace::Ending& ending) {
      return ending.node == node && !ending.miss.empty() && ending.truly >= from && ending.truly <= outage.to;
    };
    if (std::ranges::any_of(evidence.EndingsOf(actor), missed)) continue;
    evidence.Report(Finding::kNoMissWithoutMode,
                    "from {} to {} ms n{} cannot know the mode, and a{} has no miss", from, outage.to, node,
                    actor);
  }
}

}  // namespace

void JudgeModes(Evidence& evidence) {
  for (const Span& span : evidence.driven()) {
    if (evidence.system[span.stamp().writer].modes == 0) continue;
    JudgeWriteInMode(evidence, span);
    if (span.stamp().phase != Stamp::Phase::kShutdown) JudgeEndOfMode(evidence, span);
  }
  for (int actor = 0; actor < evidence.system.size(); ++actor) {
    if (evidence.system[actor].modes == 0) continue;
    JudgeReleasesInMode(evidence, actor);
    for (const Incident& incident : evidence.script.incidents)
      JudgeMissesWithoutMode(evidence, actor, incident);
  }
}

}  // namespace takt::campaign::language
