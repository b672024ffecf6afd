// No output is other than safe for longer than its bound without a fresh cause.
#include <algorithm>
#include <cmath>

#include "tests/campaign/language/bounds.h"
#include "tests/campaign/language/evidence.h"

namespace takt::campaign::language {
namespace {

class LeaseJudge {
 public:
  using Kind = Incident::Kind;

  explicit LeaseJudge(Evidence& evidence)
      : evidence_(evidence), system_(evidence.system), script_(evidence.script) {}

  void Judge() {
    for (const Span& span : evidence_.driven()) {
      const Stamp stamp = span.stamp();
      if (stamp.phase == Stamp::Phase::kRunning) {
        JudgeCause(span, stamp);
        JudgeHold(span, stamp);
        JudgeLostEvent(span, stamp);
      }
      JudgeCommands(span, stamp);
      JudgeShutdown(span, stamp);
    }
    for (const int driver : system_.Drivers()) {
      if (system_[driver].startup) JudgeStartupOutput(driver);
      if (!system_[driver].two_devices) continue;
      for (const Incident& incident : script_.incidents) JudgePulses(driver, incident);
    }
  }

 private:
  int NodeOf(const Stamp& stamp) const { return system_[stamp.writer].nodes.front(); }

  // An immediate result has no instant that it was meant for, so it may be as late as anything held it up.
  double ImmediateAllowance(int driver) const {
    double allowance = 0;
    for (int actor = driver; actor != kNone; actor = system_[actor].input) {
      if (system_[actor].deadline == 0) allowance += script_.LongestHoldUp() + script_.ClockErrors() + 3;
    }
    return allowance;
  }

  void JudgeCause(const Span& span, const Stamp& stamp) {
    const int oldest = OldestCause(system_, stamp.writer);
    if (stamp.release - stamp.cause <= oldest + ImmediateAllowance(stamp.writer)) return;
    bool in_cycle = false;
    for (const int index : system_.LineOf(stamp.writer)) {
      const Actor& actor = system_[index];
      if (actor.release == Release::kDevice && actor.passes_cause) return;  // an event has no age
      in_cycle = in_cycle || actor.back != kNone;
    }
    if (in_cycle && stamp.cause == 0) return;  // a cycle begins from initial values
    evidence_.Report(
        in_cycle ? Finding::kOldCauseInCycle : Finding::kOldCause,
        "at {} ms a{} writes what it computed at {} ms from a cause at {} ms; the bound is {} ms",
        span.write.truly, stamp.writer, stamp.release, stamp.cause, oldest);
  }

  // `limit` is by the node's clock. A new holder, of another mode or version, has until its first deadline.
  void LimitOrHandOver(const Span& span, double limit, Finding finding, double grace) {
    const int writer = span.stamp().writer;
    if (span.until <= span.Truly(limit)) return;
    if (system_[writer].deadline == 0) limit += script_.LongestHoldUp();
    if (script_.Find(Kind::kApply, kNone, span.write.at - system_[writer].Latency(), limit) != nullptr)
      limit += Handover(system_[writer]) + LongestHold(system_, writer);
    const int heir = evidence_.HeirOf(writer);
    if (heir != kNone && evidence_.MayBeIn(system_[heir].modes, span.write.at, limit)) {
      limit += Handover(system_[heir]);
      grace += Handover(system_[heir]);  // a stalled node learns of the switch when it wakes
    }
    evidence_.Limit(span, span.Truly(limit), finding, grace);
  }

  void JudgeHold(const Span& span, const Stamp& stamp) {
    const Actor& driver = system_[stamp.writer];
    const int hold = LongestHold(system_, stamp.writer);
    if (hold == 0) return;
    if (driver.condition == Condition::kAlways)
      return LimitOrHandOver(span, stamp.release + hold, Finding::kStaysOn, 0);
    if (!driver.IsEvent()) {
      int due = stamp.release + driver.period;
      while (!driver.Emits(due)) due += driver.period;
      const int noticed = hold + driver.period + driver.deadline;
      return LimitOrHandOver(span, due + noticed, Finding::kLostOneOff, noticed);
    }
    LimitOrHandOver(span, LastRenewal(span, stamp.release, hold) + hold, Finding::kStaysOn, 0);
  }

  // For an output that is not written at each release: the end of the run of good releases after `from`.
  double LastRenewal(const Span& span, double from, int hold) const {
    for (const Trace::Ending& ending : evidence_.EndingsOf(span.stamp().writer)) {
      if (ending.miss.empty() && ending.start <= from + hold && ending.truly <= span.until)
        from = std::max(from, ending.start);
    }
    return from;
  }

  // Only the node knows of a trigger that came and was missed, so this goes by the misses that it reports.
  void JudgeLostEvent(const Span& span, const Stamp& stamp) {
    const Actor& driver = system_[stamp.writer];
    const bool conditional = driver.condition != Condition::kAlways;
    if (!driver.IsEvent() || (!conditional && system_.TriggerAge(stamp.writer) > 0)) return;
    const int noticed = std::max(driver.Latency(), driver.deadline) + 1 +
                        (conditional || driver.side_triggers ? (driver.miss_limit + 1) * driver.period : 0);
    // A release that is under way may still replace what was lost, unless that is missed too.
    double limit = kForever;
    for (const Trace::Ending& ending : evidence_.EndingsOf(stamp.writer)) {
      if (ending.truly > std::min(span.until, limit)) break;
      // What a full queue drops, or what comes too late, is older than a release that is under way.
      const double from =
          ending.miss == "overflow" || ending.miss == "late" ? span.write.truly : span.Truly(stamp.release);
      if (!ending.miss.empty() && ending.phase == Stamp::Phase::kRunning &&
          ending.start >= stamp.release + 1 && ending.truly >= from &&
          driver.Emits(static_cast<int>(ending.start)))
        limit = ending.truly + noticed;
    }
    LimitOrHandOver(span, span.write.clock + limit - span.write.truly, Finding::kLostOneOff, noticed);
  }

  void JudgeCommands(const Span& span, const Stamp& stamp) {
    const double written = span.write.truly;
    // From the end of its writer's mode, a value stands for the heir.
    if (evidence_.HeirOf(stamp.writer) != kNone &&
        !evidence_.SurelyIn(system_[stamp.writer].modes, span.write.at, span.until))
      return;
    const Incident* stop = script_.Find(Kind::kStop, stamp.writer, written, span.until);
    if (stop != nullptr && written < stop->to &&
        !evidence_.Interrupted(NodeOf(stamp), stop->from, std::max(written, stop->from)))
      evidence_.Limit(span, stop->from, Finding::kOnWhileStopped);

    for (const Incident& step : script_.incidents) {
      if (step.kind != Kind::kClock || step.subject != NodeOf(stamp) ||
          stamp.phase == Stamp::Phase::kShutdown)
        continue;
      // A node that is stalled throughout never learns of it.
      const double at = written < step.from ? step.from : step.to;
      if (written < at && evidence_.Awake(step.subject, at) == at)
        evidence_.Limit(span, at, Finding::kOnAfterClockStep);
    }

    const Incident* apply = script_.Find(Kind::kApply, kNone, 0, kForever);
    if (apply == nullptr || system_.edit.actor != stamp.writer) return;
    if (system_.edit.kind == Edit::Kind::kRetire)
      evidence_.Limit(span, std::max(span.Truly(apply->to), apply->to), Finding::kOnAfterApply);
    if (system_.edit.kind == Edit::Kind::kRename && std::max(span.write.at, written) < apply->from &&
        stamp.phase == Stamp::Phase::kRunning) {
      const int heir = evidence_.HeirOf(stamp.writer);
      const int handover = Handover(system_[stamp.writer]) + (heir == kNone ? 0 : Handover(system_[heir]));
      evidence_.Limit(span, std::max(span.Truly(apply->to), apply->to) + handover, Finding::kOnAfterApply,
                      handover);
    }
  }

  void JudgeShutdown(const Span& span, const Stamp& stamp) {
    const Incident* shutdown = script_.Find(Kind::kShutdown, NodeOf(stamp), span.write.truly, span.until);
    if (shutdown == nullptr || span.write.truly >= shutdown->to) return;
    const double began = evidence_.Awake(NodeOf(stamp), shutdown->from);
    if (stamp.phase != Stamp::Phase::kShutdown)
      return evidence_.Limit(span, began, Finding::kOnAfterShutdown);
    evidence_.Limit(span, began + kShutdownTime + script_.ClockErrors(), Finding::kOnAfterShutdown);
    for (const Trace::Ending& ending : evidence_.EndingsOf(stamp.writer)) {
      if (ending.phase == Stamp::Phase::kShutdown && !ending.miss.empty() && ending.truly >= began &&
          ending.truly < shutdown->to)
        evidence_.Limit(span, ending.truly, Finding::kOnAfterShutdown);
    }
  }

  // A device that has refused a result gets the next one alone, and the rest follows its answer.
  bool MayAwaitAnAnswer(int driver, double asked, double until) const {
    const int node = system_[driver].nodes.front();
    return std::ranges::any_of(script_.incidents, [&](const Incident& incident) {
      return incident.kind == Kind::kWrite && incident.from <= asked &&
             std::ranges::count(system_.DevicesOf(driver), incident.subject) > 0 &&
             until <= evidence_.Awake(node, asked + system_.LinkDelayOf(incident.subject)) + 1e-4;
    });
  }

  // It lapses as the driver's other outputs do, and comes back with them.
  void JudgeStartupOutput(int index) {
    const Actor& driver = system_[index];
    const int hold = LongestHold(system_, index);
    const std::vector<Span> mains = evidence_.Spans(OutputOf(driver.drives), Port::kMain);
    for (const Span& enable : evidence_.Spans(OutputOf(index), Port::kEnable)) {
      if (!enable.safe()) {
        const double renewed = LastRenewal(enable, enable.write.at + Handover(driver), hold);
        if (hold > 0) LimitOrHandOver(enable, renewed + hold, Finding::kStartupOutput, hold);
        continue;
      }
      for (const Span& main : mains) {
        const double at = main.write.truly;
        if (main.safe() || main.stamp().writer != index || main.stamp().phase != Stamp::Phase::kRunning ||
            at <= enable.write.truly || at >= enable.until || main.until == at ||
            script_.Find(Kind::kWrite, enable.device, enable.write.truly, at) != nullptr ||
            MayAwaitAnAnswer(index, at, enable.until))
          continue;
        evidence_.Report(Finding::kStartupOutput,
                         "at {} ms a{} drives d{}.main, and what its start-up wrote is safe", at, index,
                         main.device);
      }
    }
  }

  // A device that takes the safe value shows its refusal only to a result. So a new process has to try one,
  // and so does a node whose device has just taken the safe value after an outage.
  bool MustLearnAnew(const Incident& failure, double by) const {
    const auto any_failure = [&](auto holds) {
      return std::ranges::any_of(script_.incidents, [&](const Incident& each) {
        return each.kind == Kind::kWrite && each.subject == failure.subject && holds(each);
      });
    };
    const auto is_picky_now = [&](const Incident& each) {
      return each.amount == Incident::kAllButSafe && each.Overlaps(by, by);
    };
    const auto was_outage = [&](const Incident& each) {
      return each.amount != Incident::kAllButSafe && each.Overlaps(failure.from, by);
    };
    return any_failure(is_picky_now) &&
           (any_failure(was_outage) ||
            evidence_.Interrupted(system_.NodeOfDevice(failure.subject), failure.from, by));
  }

  // While one device refuses results, the other gets at most miss_limit, and none once it has been safe.
  void JudgePulses(int driver, const Incident& failure) {
    const auto is_result = [&](const Trace::Write& write) {
      const Stamp stamp(write.value.integer());
      return write.value.integer() != Stamp::kSafe && stamp.writer == driver &&
             stamp.phase == Stamp::Phase::kRunning && write.truly >= failure.from;
    };
    const int first = OutputOf(system_[driver].drives);
    if (failure.kind != Kind::kWrite ||
        (failure.subject != first && failure.subject != SecondOutputOf(driver)))
      return;
    const Trace::Writes& refused = evidence_.trace.refused[static_cast<std::size_t>(failure.subject)];
    const auto noticed = std::ranges::find_if(refused, is_result);
    const int other = failure.subject == first ? SecondOutputOf(driver) : first;
    int allowed = system_[driver].miss_limit;
    if (noticed == refused.end()) return;
    // Of a device that answers late, the node knows nothing until then.
    const double told = evidence_.Awake(system_.NodeOfDevice(failure.subject),
                                        noticed->truly + system_.LinkDelayOf(failure.subject));
    for (const Span& span : evidence_.Spans(other, Port::kMain)) {
      if (span.write.truly < told || span.write.truly > failure.to) continue;
      if (MustLearnAnew(failure, span.write.truly)) return;
      const bool knows = span.write.truly > told || allowed < system_[driver].miss_limit;
      if (span.safe() && knows) allowed = 0;
      if (!is_result(span.write) || allowed-- > 0) continue;
      evidence_.Report(Finding::kPulses,
                       "at {} ms a{} drives d{}.main, though d{} has refused its writes since {} ms",
                       span.write.truly, driver, other, failure.subject, noticed->truly);
    }
  }

  Evidence& evidence_;
  const System& system_;
  const Script& script_;
};

}  // namespace

void JudgeLeases(Evidence& evidence) { LeaseJudge(evidence).Judge(); }

}  // namespace takt::campaign::language
