#include "tests/campaign/language/evidence.h"

#include <algorithm>
#include <cmath>

#include "tests/campaign/language/bounds.h"

namespace takt::campaign::language {
namespace {

// From when a device works again until it has been given its safe values.
constexpr double kLongestRetry = 130;

int BoundaryBefore(double at) { return static_cast<int>(std::max(at, 0.0)) / kModePeriod * kModePeriod; }

}  // namespace

Evidence::Evidence(const System& design, const Script& incidents, const Trace& seen)
    : system(design),
      script(incidents),
      trace(seen),
      aftermath_(Aftermath(system, script)),
      trip_in_doubt_from_(TripInDoubtFrom()) {
  for (const auto& [channel, writes] : trace.taken) {
    const auto [device, port] = channel;
    if (device >= system.DeviceOfWatcher(0) || port > Port::kEnable) continue;
    for (const Span& span : Spans(device, port)) {
      if (!span.safe()) driven_.push_back(span);
    }
  }
}

std::vector<Span> Evidence::Spans(int device, Port port) const {
  const Trace::Writes& writes = trace.Taken(device, port);
  std::vector<Span> spans;
  spans.reserve(writes.size());
  for (std::size_t i = 0; i < writes.size(); ++i)
    spans.push_back({writes[i], i + 1 < writes.size() ? writes[i + 1].truly : script.end, device, port});
  return spans;
}

int Evidence::HeirOf(int driver) const {
  for (int other = 0; other < system.size(); ++other) {
    if (other != driver && system[other].drives == system[driver].drives) return other;
  }
  return kNone;
}

bool Evidence::Quiet(double from, double to) const {
  return std::ranges::none_of(script.incidents, [&](const Incident& incident) {
    return incident.kind != Incident::Kind::kSet && incident.Overlaps(from - aftermath_, to);
  });
}

bool Evidence::Interrupted(int node, double from, double to) const {
  return script.Find(Incident::Kind::kCrash, node, from, to) != nullptr ||
         script.Find(Incident::Kind::kShutdown, node, from, to) != nullptr;
}

double Evidence::Awake(int node, double truly, double grace) const {
  using Kind = Incident::Kind;
  for (const Incident& incident : script.incidents) {
    if ((incident.kind != Kind::kStall && incident.kind != Kind::kCrash) || incident.subject != node)
      continue;
    const double over = incident.to + (incident.kind == Kind::kStall ? grace : 0);
    if (incident.from <= truly && truly < over) return Awake(node, over, grace);
  }
  return truly;
}

// A miss stops an actor with `on_miss: stop`, and so does a missed start-up step.
bool Evidence::MayBeStopped(int actor, double by) const {
  return std::ranges::any_of(trace.stops, [&](const Trace::Stop& stop) {
    const Incident* command = script.Find(Incident::Kind::kStop, actor, 0, kForever);
    if (stop.actor != actor || stop.truly > by || (command != nullptr && stop.truly == command->from))
      return false;
    return system[actor].stops_on_miss || (system[actor].startup && !Quiet(stop.truly, stop.truly));
  });
}

bool Evidence::Settled(int driver, double from, double to) const {
  from -= Settling(system, driver);
  if (from < 0 || !Quiet(from, to)) return false;
  if (system.edit.kind == Edit::Kind::kRetire && system.edit.actor == driver &&
      script.Find(Incident::Kind::kApply, kNone, 0, to) != nullptr)
    return false;
  return std::ranges::all_of(system.Feeding(driver), [&](int actor) {
    return SurelyIn(system[actor].modes, from, to) && !MayBeStopped(actor, to) &&
           (!system[actor].faulty_code || from >= kFaultyCodeUntil);
  });
}

// It must if another node follows the mode, has never been down, and can answer.
bool Evidence::TripSurvives(const Incident& restart) const {
  using Kind = Incident::Kind;
  const double answered = restart.to + 4 * kModePeriod + (script.sealed ? 3 * (kModePeriod + 17) : 0);
  for (const Kind kind : {Kind::kLoss, Kind::kDelay, Kind::kCut, Kind::kStall, Kind::kClock}) {
    if (script.Find(kind, kNone, restart.to, answered) != nullptr) return false;
  }
  std::vector<int> followers = system.modes.nodes;
  for (int actor = 0; actor < system.size(); ++actor) {
    if (system[actor].modes != 0 && (system.edit.kind != Edit::Kind::kMove || system.edit.actor != actor))
      followers.insert(followers.end(), system[actor].nodes.begin(), system[actor].nodes.end());
  }
  return std::ranges::any_of(followers, [&](int node) { return !Interrupted(node, 0, answered); });
}

double Evidence::TripInDoubtFrom() const {
  double from = kForever;
  for (const Incident& incident : script.incidents) {
    if (incident.from <= system.modes.trip) return 0;
    const bool restarts =
        incident.kind == Incident::Kind::kCrash || incident.kind == Incident::Kind::kShutdown;
    if (restarts && std::ranges::count(system.modes.nodes, incident.subject) > 0 && !TripSurvives(incident))
      from = std::min(from, incident.to - script.ClockErrors() - kModePeriod);
  }
  return from;
}

unsigned Evidence::PossibleModes(int boundary) const {
  constexpr unsigned kTripped = 1U << Modes::kTripped;
  const Modes& modes = system.modes;
  unsigned planned = 0;
  for (const Modes::Stay& stay : modes.stays) planned = stay.from <= boundary ? 1U << stay.mode : planned;
  // A clock that is set back returns to before the trip.
  if (modes.trip == kNone ||
      boundary + (script.ClockErrors() > 0 ? script.ClockErrors() + kModePeriod : 0) < modes.trip)
    return planned;
  return boundary < modes.trip || boundary >= trip_in_doubt_from_ ? planned | kTripped : kTripped;
}

bool Evidence::MayBeIn(unsigned modes, double from, double to) const {
  for (int boundary = BoundaryBefore(from); modes != 0 && boundary <= std::max(to, 0.0);
       boundary += kModePeriod) {
    if ((PossibleModes(boundary) & modes) != 0) return true;
  }
  return modes == 0;
}

bool Evidence::SurelyIn(unsigned modes, double from, double to) const {
  return modes == 0 || !MayBeIn(~modes, from, to);
}

double Evidence::FirstChance(const Span& span, double limit, double grace) const {
  using Kind = Incident::Kind;
  const int node = system.NodeOfDevice(span.device);
  limit = Awake(node, limit, grace);
  for (const Incident& incident : script.incidents) {
    double later = limit;
    if (incident.kind == Kind::kWrite && incident.subject == span.device && incident.from <= limit) {
      if (incident.amount == Incident::kAllButSafe && system.LinkDelayOf(span.device) == 0) continue;
      // A process that has shut down tries no more.
      const Incident* shutdown =
          script.Find(Kind::kShutdown, node, incident.from, incident.to + kLongestRetry);
      later = std::max(Awake(node, incident.to) + kLongestRetry, shutdown != nullptr ? shutdown->to : 0);
    }
    if (incident.kind == Kind::kShutdown && incident.subject == node && incident.from <= limit)
      later = Awake(node, incident.from) + kFirstShutdownStep;
    if (later > limit) return FirstChance(span, later, grace);
  }
  return limit;
}

void Evidence::Limit(const Span& span, double limit, Finding finding, double grace) {
  constexpr double kRounding = 1e-4;
  limit = std::max(limit, span.write.truly);
  if (span.until <= limit + kRounding || span.until <= FirstChance(span, limit, grace) + kRounding) return;
  const int writer = span.stamp().writer;
  // The second version does not know that the first drove the output, and so does not try again.
  const Incident* apply = script.Find(Incident::Kind::kApply, kNone, 0, span.until);
  if (apply != nullptr && system.edit.kind == Edit::Kind::kRetire && system.edit.actor == writer &&
      (Interrupted(system[writer].nodes.front(), span.write.truly, span.until) ||
       script.Find(Incident::Kind::kWrite, span.device, apply->from - kLongestRetry,
                   Awake(system[writer].nodes.front(), apply->to + script.ClockErrors())) != nullptr))
    return;
  Report(finding, "d{}.{} has what a{} wrote at {} ms until {} ms, and should be safe from {} ms",
         span.device, span.port == Port::kMain ? "main" : "enable", writer, span.write.truly, span.until,
         FirstChance(span, limit, grace));
}

Findings Judge(const System& system, const Script& script, const Trace& trace) {
  Evidence evidence(system, script, trace);
  for (const auto judge : {JudgeLeases, JudgeModes, JudgeRecovery, JudgeValues, JudgeWatchers})
    judge(evidence);
  return std::move(evidence.findings);
}

}  // namespace takt::campaign::language
