#include "tests/campaign/language/bounds.h"

#include <algorithm>

namespace takt::campaign::language {
namespace {

// A restarted node asks for the mode until it must have been heard, and three times more.
constexpr int kLongestRecall = (5 + 3 + 1) * kModePeriod;

// The version that moves an actor may leave the node without it.
int Heartbeat(const System& system, int node) {
  int period = std::ranges::count(system.modes.nodes, node) > 0 ? kModePeriod : 233;
  for (int index = 0; index < system.size(); ++index) {
    const Actor& actor = system[index];
    if (!actor.IsEvent() && index != system.edit.actor && std::ranges::count(actor.nodes, node) > 0)
      period = std::min(period, actor.period);
  }
  return period + 17;
}

}  // namespace

// Instances are announced 100 ms ahead. Under seals, a restarted node is heard after three heartbeats, or
// after 1 s if frames of its former process come late.
double Aftermath(const System& system, const Script& script) {
  double late = 0;
  double restart = 0;
  const bool side_by_side = script.Find(Incident::Kind::kDelay, kNone, 0, kForever) != nullptr;
  for (const Incident& incident : script.incidents) {
    if (incident.kind == Incident::Kind::kDelay || incident.kind == Incident::Kind::kOverrun)
      late = std::max(late, incident.amount);
    if (script.sealed &&
        (incident.kind == Incident::Kind::kCrash || incident.kind == Incident::Kind::kShutdown) &&
        incident.subject != kNone && incident.to != kForever)
      restart = std::max<double>(restart, side_by_side ? 1000 : 3 * Heartbeat(system, incident.subject));
  }
  return 100 + (system.modes.nodes.empty() ? 0 : kLongestRecall) + script.ClockErrors() + late + restart;
}

int Settling(const System& system, int driver) {
  int round = 0;
  int rounds = 1;
  for (const int index : system.Feeding(driver)) {
    const Actor& actor = system[index];
    round += std::min(actor.Interval(), kLongestEventGap) + actor.Latency();
    if (actor.nodes.size() > 1) round += 3 * actor.period;
    if (actor.startup) round += kStartupTime + std::min(actor.period, kModePeriod);
    if (actor.back != kNone) rounds = std::max(rounds, 4);
    if (actor.ramp != Ramp::kNone) rounds = std::max(rounds, 3);
  }
  return rounds * round + 20;
}

// A millisecond for each hop covers the tolerated offset of the clocks, and the rounding of the stamps.
int OldestCause(const System& system, int actor) {
  const Actor& reader = system[actor];
  if (!reader.passes_cause || reader.input == kNone) return 1;
  const Actor& writer = system[reader.input];
  if (reader.release == Release::kMember) return OldestCause(system, reader.input);
  return OldestCause(system, reader.input) + writer.Latency() + writer.max_age + 1;
}

int LongestHold(const System& system, int driver) {
  const Actor& actor = system[driver];
  const int silence = system.TriggerAge(driver);
  if (actor.IsEvent() && silence == 0) return 0;
  const int timeout = actor.deadline == 0 ? 3 * actor.period : 0;
  return std::max(silence + actor.miss_limit * actor.period, actor.miss_limit * silence) +
         std::max(actor.Latency(), actor.deadline) + timeout + 1;
}

int Handover(const Actor& heir) {
  const int first_release = heir.IsEvent() ? kModePeriod : heir.period;
  return (heir.startup ? 2 * first_release + kStartupTime : first_release) +
         (heir.deadline == 0 ? 3 * first_release : 0) + std::max(heir.Latency(), heir.deadline);
}

}  // namespace takt::campaign::language
