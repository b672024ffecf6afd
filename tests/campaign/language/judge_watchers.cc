// driven(), applied(), good() and the writes that a node reports agree with the devices.
#include <algorithm>

#include "tests/campaign/language/evidence.h"

namespace takt::campaign::language {
namespace {

// An output is sampled once in this time, seen as much later, and stale after three times as long.
double SamplingPeriod(const Evidence& evidence, int driver) {
  int period = 0;
  for (const int writer : {driver, evidence.HeirOf(driver)}) {
    if (writer != kNone)
      period =
          std::max(period, evidence.system[writer].IsEvent() ? std::max(evidence.system[writer].period, 100)
                                                             : evidence.system[writer].period);
  }
  return period;
}

bool HadValue(const Evidence& evidence, int device, std::int64_t value, double from, double to) {
  const Trace::Writes& taken = evidence.trace.Taken(device, Port::kMain);
  auto write = std::ranges::lower_bound(taken, from, {}, &Trace::Write::truly);
  if (write != taken.begin()) --write;
  for (; write != taken.end() && write->truly <= to; ++write) {
    if (write->value.integer() == value) return true;
  }
  // Of a device that fails, the node knows only what it offered.
  return std::ranges::any_of(
      evidence.trace.refused[static_cast<std::size_t>(device)], [&](const Trace::Write& offered) {
        return offered.value.integer() == value && offered.truly <= to && !evidence.Quiet(from, to);
      });
}

void JudgeApplied(Evidence& evidence, const Watcher& watcher, const Span& span) {
  const double period = SamplingPeriod(evidence, watcher.subject);
  const double release = span.write.truly - Watcher::kDeadline;
  const bool quiet = evidence.Quiet(release - 5 * period, span.write.truly);
  const double slack = quiet ? 0 : evidence.script.ClockErrors() + Watcher::kPeriod + 3 * period;
  std::int64_t value = span.write.value.integer();
  bool right = true;
  if (value == Watcher::kSafe) {
    right = span.until < 5 * period + 2 * Watcher::kPeriod ||
            !evidence.Quiet(span.until - 5 * period, std::max(span.write.truly, span.until - 1));
  } else if (value != Watcher::kNotDriven || quiet) {
    right = watcher.asks == Watcher::Asks::kApplied || value != Stamp::kSafe;
    if (value == Watcher::kNotDriven) value = Stamp::kSafe;
    right = right && HadValue(evidence, OutputOf(watcher.subject), value, release - 2 * period - slack,
                              release + slack);
  }
  if (right) return;
  evidence.Report(Finding::kWrongApplied, "at {} ms d{}.main is given {}, which d{}.main does not bear out",
                  span.write.truly, span.device, span.write.value.integer(), OutputOf(watcher.subject));
}

void JudgeGood(Evidence& evidence, std::size_t index) {
  const Watcher& watcher = evidence.system.watchers[index];
  if (evidence.script.Find(Incident::Kind::kClock, watcher.node, 0, kForever) != nullptr) return;
  const std::vector<Trace::Reading>& readings =
      evidence.trace.readings[static_cast<std::size_t>(SensorOf(watcher.subject))];
  std::int64_t last_good = 0;
  for (const Trace::Write& write :
       evidence.trace.Taken(evidence.system.DeviceOfWatcher(index), Port::kMain)) {
    const double release = write.at - Watcher::kDeadline;
    const std::int64_t value = write.value.integer();
    const auto reading = std::ranges::lower_bound(readings, release, {}, &Trace::Reading::at);
    if (value == Watcher::kSafe || reading == readings.end()) continue;
    const std::int64_t kept = value - Watcher::kBadReading;
    const bool right =
        reading->value != kNone
            ? value == reading->value
            : kept < static_cast<std::int64_t>(reading->at) &&
                  (kept >= last_good || (kept >= 0 && evidence.Interrupted(watcher.node, 0, write.truly)));
    if (reading->value != kNone) last_good = reading->value;
    if (!right)
      evidence.Report(Finding::kWrongGood, "at {} ms d{}.clock gives {}, and w{} makes {} of it", release,
                      SensorOf(watcher.subject), reading->value, index, value);
  }
  for (const Trace::Ending& ending : evidence.EndingsOf(evidence.system.size() + static_cast<int>(index))) {
    if (ending.miss == "device" && !evidence.Interrupted(watcher.node, 0, ending.truly))
      evidence.Report(Finding::kWrongGood, "at {} ms w{} misses for a reading that it tests", ending.start,
                      index);
  }
}

// The claims are in the order of the writes.
void JudgeClaims(Evidence& evidence) {
  for (const auto& [channel, claims] : evidence.trace.claimed) {
    const Trace::Writes& taken = evidence.trace.Taken(channel.first, channel.second);
    auto next = taken.begin();
    for (const Trace::Write& claim : claims) {
      next = std::find_if(next, taken.end(), [&](const Trace::Write& write) {
        return write.at == claim.at && write.value == claim.value;
      });
      if (next != taken.end()) continue;
      evidence.Report(Finding::kClaimsWrite, "the node reports a write to d{} at {} ms that did not arrive",
                      channel.first, claim.at);
      break;
    }
  }
}

}  // namespace

void JudgeWatchers(Evidence& evidence) {
  JudgeClaims(evidence);
  for (std::size_t index = 0; index < evidence.system.watchers.size(); ++index) {
    const Watcher& watcher = evidence.system.watchers[index];
    if (watcher.asks == Watcher::Asks::kGood) {
      JudgeGood(evidence, index);
      continue;
    }
    for (const Span& span : evidence.Spans(evidence.system.DeviceOfWatcher(index), Port::kMain))
      JudgeApplied(evidence, watcher, span);
  }
}

}  // namespace takt::campaign::language
