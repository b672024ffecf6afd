// dt(), derivatives, `track`, `reset` and `set` give the right values, and each instant gives one release.
#include <algorithm>
#include <cmath>
#include <optional>

#include "tests/campaign/language/evidence.h"

namespace takt::campaign::language {
namespace {

struct GaugeReading {
  double truly = 0;
  int release = 0;
  double value = 0;
};

// The stamp that is written together with each tells its release.
std::vector<GaugeReading> GaugeReadings(const Evidence& evidence, int driver) {
  const Trace::Writes& stamps = evidence.trace.Taken(OutputOf(evidence.system[driver].drives), Port::kMain);
  std::vector<GaugeReading> readings;
  for (const Trace::Write& write : evidence.trace.Taken(OutputOf(driver), Port::kGauge)) {
    const auto together = std::ranges::equal_range(stamps, write.truly, {}, &Trace::Write::truly);
    if (write.value.real() == Stamp::kSafe || together.size() != 1 ||
        together.front().value.integer() == Stamp::kSafe)
      continue;
    readings.push_back({write.truly, Stamp(together.front().value.integer()).release, write.value.real()});
  }
  return readings;
}

void JudgeInterval(Evidence& evidence, int index, const GaugeReading& before, const GaugeReading& reading) {
  const Actor& driver = evidence.system[index];
  const int interval = reading.release - before.release;
  const double seen = driver.gauge == Gauge::kDt ? reading.value : reading.value - before.value;
  if (std::abs(seen - interval) < 1 || interval > driver.period ||
      !evidence.Quiet(before.release, reading.truly) ||
      !evidence.SurelyIn(driver.modes, before.release, reading.truly))
    return;
  const auto between = [&](const Trace::Ending& ending) {
    return ending.miss.empty() ? ending.start >= before.release + 1 && ending.start < reading.release
                               : ending.truly >= before.release && ending.truly <= reading.truly;
  };
  if (std::ranges::any_of(evidence.EndingsOf(index), between)) return;
  // A miss further up takes a trigger away, and so is a pause too.
  const auto missed = [&](const Trace::Ending& ending) { return !ending.miss.empty() && between(ending); };
  for (const int feeder : evidence.system.Feeding(index)) {
    if (driver.release == Release::kSignal && std::ranges::any_of(evidence.EndingsOf(feeder), missed)) return;
  }
  evidence.Report(driver.gauge == Gauge::kDt ? Finding::kWrongDt : Finding::kPidMaxDt,
                  "a{} ran at {} and at {} ms, and takes the interval for {} ms", index, before.release,
                  reading.release, seen);
}

void JudgeGauge(Evidence& evidence, int index) {
  const Actor& driver = evidence.system[index];
  std::optional<GaugeReading> before;
  for (const GaugeReading& reading : GaugeReadings(evidence, index)) {
    if (before && (driver.gauge == Gauge::kDt || driver.gauge == Gauge::kIntegral))
      JudgeInterval(evidence, index, *before, reading);
    before = reading;
    // What it measures is the clock, whose steps are real changes.
    if (driver.gauge == Gauge::kSlope && std::abs(reading.value) > 1.001 &&
        evidence.script.Find(Incident::Kind::kClock, driver.nodes.front(), 0, reading.truly) == nullptr)
      evidence.Report(Finding::kDerivativeKicks, "at {} ms a{} takes a slope of 1 for {}", reading.release,
                      index, reading.value);
    const double one_step = driver.IsEvent() ? reading.release : 3 * driver.period;
    if (reading.release % 300 >= 200 &&
        ((driver.gauge == Gauge::kTrack && std::abs(reading.value - 7) > 1e-6) ||
         (driver.gauge == Gauge::kReset && reading.value > one_step + 1e-6))) {
      evidence.Report(Finding::kWrongTrackOrReset, "at {} ms a{} tracks or resets its block, which gives {}",
                      reading.release, index, reading.value);
    }
  }
}

void JudgeSetting(Evidence& evidence, const Span& span) {
  const Stamp stamp = span.stamp();
  const Incident* set = evidence.script.Find(Incident::Kind::kSet, stamp.writer, 0, span.write.truly);
  const int node = evidence.system[stamp.writer].nodes.front();
  if (set == nullptr || stamp.phase != Stamp::Phase::kRunning || stamp.setting == 1 ||
      stamp.release <= evidence.Awake(node, set->from) + evidence.script.ClockErrors() ||
      evidence.Interrupted(node, set->from, span.write.truly))
    return;
  evidence.Report(Finding::kSetIgnored, "at {} ms a{} runs without the parameter that was set", stamp.release,
                  stamp.writer);
}

void JudgeSingleReleases(Evidence& evidence, int actor) {
  const System& system = evidence.system;
  if (system[actor].release != Release::kSignal ||
      std::ranges::any_of(system.Feeding(actor), [&](int each) { return system[each].deadline == 0; }))
    return;
  double last = -1;
  for (const Trace::Ending& ending : evidence.EndingsOf(actor)) {
    if (!ending.miss.empty() || ending.phase != Stamp::Phase::kRunning) continue;
    if (std::exchange(last, ending.start) == ending.start && evidence.Quiet(ending.start, ending.start))
      evidence.Report(Finding::kReleasedTwice, "a{} is released twice at {} ms", actor, ending.start);
  }
}

// The deadlines are long enough for every placement and scheduler.
void JudgeDeadlines(Evidence& evidence) {
  const double late = evidence.trace.first_late_frame;
  if (late >= 0 && evidence.Quiet(0, late))
    evidence.Report(Finding::kLateWithoutFault, "a frame is late at {} ms", late);
  for (int actor = 0; actor < evidence.system.size(); ++actor) {
    for (const Trace::Ending& ending : evidence.EndingsOf(actor)) {
      if (ending.miss == "overrun" && evidence.Quiet(0, ending.truly))
        evidence.Report(Finding::kLateWithoutFault, "a{} overruns at {} ms", actor, ending.truly);
    }
  }
}

}  // namespace

void JudgeValues(Evidence& evidence) {
  for (const int driver : evidence.system.Drivers()) JudgeGauge(evidence, driver);
  for (const Span& span : evidence.driven()) JudgeSetting(evidence, span);
  for (int actor = 0; actor < evidence.system.size(); ++actor) JudgeSingleReleases(evidence, actor);
  JudgeDeadlines(evidence);
}

}  // namespace takt::campaign::language
