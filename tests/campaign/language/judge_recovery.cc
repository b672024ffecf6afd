// Once all is well, every output is driven, by the newest event, and it got there without a jump.
#include <algorithm>

#include "tests/campaign/language/bounds.h"
#include "tests/campaign/language/evidence.h"

namespace takt::campaign::language {
namespace {

bool Overflowed(const Evidence& evidence, const std::vector<int>& actors, double from, double to) {
  return std::ranges::any_of(actors, [&](int actor) {
    return std::ranges::any_of(evidence.EndingsOf(actor), [&](const Trace::Ending& ending) {
      return ending.miss == "overflow" && ending.truly >= from && ending.truly <= to;
    });
  });
}

void JudgeDriven(Evidence& evidence, int driver) {
  const System& system = evidence.system;
  const std::vector<int> feeding = system.Feeding(driver);
  const auto any = [&](auto holds) {
    return std::ranges::any_of(feeding, [&](int actor) { return holds(system[actor]); });
  };
  if (any([](const Actor& actor) { return actor.period == kSparseEventGap; })) return;
  // A burst of events can overflow a queue, which is a miss.
  const bool may_be_safe = any([](const Actor& actor) { return actor.release == Release::kDevice; });
  const Finding finding = any([](const Actor& actor) { return actor.back != kNone; }) ? Finding::kCycleStuck
                                                                                      : Finding::kNoRecovery;
  const int gap = system[driver].Interval() + system[driver].period * (may_be_safe ? 2 : 1);

  double last_result = 0;
  for (const Span& span : evidence.Spans(OutputOf(system[driver].drives), Port::kMain)) {
    if (!span.safe() && span.stamp().writer == driver) last_result = span.write.truly;
    const double wrong_from =
        span.safe() && !may_be_safe ? span.write.truly : std::max(span.write.truly, last_result + gap);
    for (double at = wrong_from; at < span.until; at += 20) {
      if (!evidence.Settled(driver, at, at) ||
          Overflowed(evidence, feeding, std::max(last_result, at - Settling(system, driver)) - gap, at))
        continue;
      return evidence.Report(
          finding, "at {} ms all has been well for {} ms, and d{}.main is {}; a{} last wrote it at {} ms", at,
          Settling(system, driver), span.device, span.safe() ? "safe" : "held", driver, last_result);
    }
  }
}

void JudgeNewestEvent(Evidence& evidence, int driver) {
  const System& system = evidence.system;
  const std::vector<int> line = system.LineOf(driver);
  int latency = 0;
  for (const int actor : line) {
    if (!system[actor].IsEvent() || !system[actor].passes_cause) return;
    latency += std::max(system[actor].Latency(), 3);
  }
  const std::vector<Trace::Reading>& events =
      evidence.trace.events[static_cast<std::size_t>(SensorOf(line.back()))];
  for (const Span& span : evidence.Spans(OutputOf(system[driver].drives), Port::kMain)) {
    if (span.safe() || span.stamp().writer != driver || span.stamp().phase != Stamp::Phase::kRunning)
      continue;
    // Of a burst, only the last event must get through.
    auto newer = std::ranges::upper_bound(events, span.stamp().cause, {}, &Trace::Reading::value);
    while (newer != events.end() && newer + 1 != events.end() && newer[1].value == newer->value + 1) ++newer;
    if (newer != events.end() && span.until > newer->truly + latency &&
        evidence.Settled(driver, newer->truly, newer->truly + latency))
      evidence.Limit(span, newer->truly + latency, Finding::kOldEventWins);
  }
}

bool IsSafeAt(const Evidence& evidence, int driver, double truly) {
  const Trace::Writes& stamps = evidence.trace.Taken(OutputOf(driver), Port::kMain);
  return std::ranges::any_of(std::ranges::equal_range(stamps, truly, {}, &Trace::Write::truly),
                             [](const Trace::Write& write) { return write.value.integer() == Stamp::kSafe; });
}

// The ramp rises by 1 in a millisecond, and its safe value is 0.
void JudgeResumption(Evidence& evidence, int driver) {
  const System& system = evidence.system;
  int block = driver;
  int highest = 2;  // the pid's proportional part
  for (;; block = system[block].input) {
    const Actor& actor = system[block];
    if (actor.condition != Condition::kAlways || actor.at > 0 ||
        (actor.ramp == Ramp::kNone && !actor.passes_ramp))
      return;
    if (actor.ramp != Ramp::kNone) break;
    highest += actor.period + actor.deadline;
  }
  highest += 3 * system[block].period;
  const std::vector<Span> spans = evidence.Spans(OutputOf(driver), Port::kRamp);
  for (std::size_t i = 1; i < spans.size(); ++i) {
    const Span& before = spans[i - 1];
    const double value = spans[i].write.value.real();
    if (!IsSafeAt(evidence, driver, before.write.truly) || before.write.value.real() != 0 ||
        before.until == before.write.truly || value <= highest)
      continue;
    evidence.Report(system[block].ramp == Ramp::kPid ? Finding::kPidJumps : Finding::kRateLimitJumps,
                    "at {} ms d{}.ramp goes from its safe value to {}; a{} may give {}", before.until,
                    before.device, value, block, highest);
  }
}

}  // namespace

void JudgeRecovery(Evidence& evidence) {
  for (const int driver : evidence.system.Drivers()) {
    JudgeDriven(evidence, driver);
    JudgeNewestEvent(evidence, driver);
    JudgeResumption(evidence, driver);
  }
}

}  // namespace takt::campaign::language
