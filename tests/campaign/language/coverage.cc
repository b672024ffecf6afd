#include "tests/campaign/language/coverage.h"

#include <fmt/core.h>

#include <algorithm>
#include <bitset>

namespace takt::campaign::language {
namespace {

// One of the actors that feed an output.
struct Feeder {
  bool Scheduled(int scheduler) const {
    return std::ranges::any_of(actor.nodes, [&](int node) {
      return system.schedulers[static_cast<std::size_t>(node)] == scheduler;
    });
  }
  bool Commanded(Incident::Kind kind) const { return script.Find(kind, index, 0, kForever) != nullptr; }

  const System& system;
  const Script& script;
  int index;
  const Actor& actor;
};

struct Feature {
  std::string_view name;
  bool (*of)(const Feeder&);
};

constexpr std::size_t kNewFeatures = 5;  // the last ones, which the first language lacks
constexpr auto kFeatures = std::to_array<Feature>({
    {"modes", [](const Feeder& f) { return f.actor.modes != 0; }},
    {"handover", [](const Feeder& f) { return f.actor.drives != kNone && f.actor.drives != f.index; }},
    {"trip", [](const Feeder& f) { return f.actor.modes != 0 && f.system.modes.trip != kNone; }},
    {"transaction", [](const Feeder& f) { return f.actor.release == Release::kMember; }},
    {"sequence", [](const Feeder& f) { return f.actor.sequence; }},
    {"guard", [](const Feeder& f) { return f.actor.condition == Condition::kGuard; }},
    {"startup", [](const Feeder& f) { return f.actor.startup; }},
    {"shutdown", [](const Feeder& f) { return f.actor.shutdown; }},
    {"when", [](const Feeder& f) { return f.actor.condition == Condition::kWhen; }},
    {"at", [](const Feeder& f) { return f.actor.at > 0; }},
    {"event-chain", [](const Feeder& f) { return f.actor.release == Release::kSignal; }},
    {"two-triggers", [](const Feeder& f) { return f.actor.side_triggers; }},
    {"device-trigger", [](const Feeder& f) { return f.actor.release == Release::kDevice; }},
    {"immediate", [](const Feeder& f) { return f.actor.deadline == 0; }},
    {"cycle", [](const Feeder& f) { return f.actor.back != kNone; }},
    {"fresh", [](const Feeder& f) { return f.actor.tests_fresh; }},
    {"replicas", [](const Feeder& f) { return f.actor.nodes.size() > 1; }},
    {"two-devices", [](const Feeder& f) { return f.actor.two_devices; }},
    {"on-miss-stop", [](const Feeder& f) { return f.actor.stops_on_miss; }},
    {"code-fault", [](const Feeder& f) { return f.actor.faulty_code; }},
    {"resuming-block", [](const Feeder& f) { return f.actor.ramp != Ramp::kNone; }},
    {"dt", [](const Feeder& f) { return f.actor.gauge != Gauge::kNone && f.actor.gauge < Gauge::kTrack; }},
    {"dm", [](const Feeder& f) { return f.Scheduled(0); }},
    {"rm", [](const Feeder& f) { return f.Scheduled(1); }},
    {"edf", [](const Feeder& f) { return f.Scheduled(2); }},
    {"cyclic", [](const Feeder& f) { return f.Scheduled(3); }},
    {"slots", [](const Feeder& f) { return f.system.slots; }},
    {"stop", [](const Feeder& f) { return f.Commanded(Incident::Kind::kStop); }},
    {"set", [](const Feeder& f) { return f.Commanded(Incident::Kind::kSet); }},
    {"apply", [](const Feeder& f) { return f.script.Find(Incident::Kind::kApply, kNone, 0, kForever) != nullptr; }},
    {"replicated-modes", [](const Feeder& f) { return f.actor.modes != 0 && f.system.modes.nodes.size() > 1; }},
    {"applied",
     [](const Feeder& f) {
       return std::ranges::any_of(f.system.watchers, [&](const Watcher& watcher) {
         return watcher.asks != Watcher::Asks::kGood && watcher.subject == f.actor.drives;
       });
     }},
    {"good", [](const Feeder& f) { return f.actor.tests_good; }},
    {"track-reset", [](const Feeder& f) { return f.actor.gauge >= Gauge::kTrack; }},
    {"link", [](const Feeder& f) { return f.actor.link_delay > 0 && f.actor.drives == f.index; }},
});

bool Strikes(const Incident& fault, const Feeder& feeder) {
  using Kind = Incident::Kind;
  const auto among = [&](const std::vector<int>& list) {
    return std::ranges::count(list, fault.subject) > 0;
  };
  if (fault.kind == Kind::kRead || fault.kind == Kind::kWrite)
    return among(feeder.system.DevicesOf(feeder.index));
  if (fault.kind == Kind::kOverrun) return fault.subject == feeder.index;
  if (fault.subject == kNone) return fault.kind != Kind::kCrash || feeder.actor.release == Release::kMember;
  return among(feeder.actor.nodes) || (feeder.actor.modes != 0 && among(feeder.system.modes.nodes));
}

// What feeds one driver, and what strikes that.
struct Meeting {
  std::bitset<kFeatures.size()> features;
  std::bitset<Incident::kFaults + 1> faults;
};

Meeting MeetingAt(const System& system, const Script& script, int driver) {
  // The shutdown at the end of a run is no fault.
  const auto is_fault = [](const Incident& incident) {
    return incident.IsFault() && incident.to != kForever;
  };
  Meeting met;
  met.faults[Incident::kFaults] = std::ranges::none_of(script.incidents, is_fault);
  for (const int index : system.Feeding(driver)) {
    const Feeder feeder{system, script, index, system[index]};
    for (std::size_t feature = 0; feature < kFeatures.size(); ++feature)
      met.features[feature] = met.features[feature] || kFeatures[feature].of(feeder);
    for (const Incident& incident : script.incidents) {
      if (is_fault(incident) && Strikes(incident, feeder))
        met.faults.set(static_cast<std::size_t>(incident.kind));
    }
  }
  return met;
}

std::string_view FaultName(std::size_t column) {
  return column < Incident::kFaults ? Incident::kNames[column] : "none";
}

}  // namespace

Coverage::Coverage(bool first_language) {
  const std::size_t features = kFeatures.size() - (first_language ? kNewFeatures : 0);
  for (std::size_t first = 0; first < features; ++first) {
    for (std::size_t second = first + 1; second < features; ++second) {
      const bool refused =
          first_language && kFeatures[first].name == "handover" && kFeatures[second].name == "shutdown";
      if (!refused) pairs_.push_back({first, second});
    }
  }
}

void Coverage::Add(const System& system, const Script& script) {
  for (const int driver : system.Drivers()) {
    const auto [features, faults] = MeetingAt(system, script, driver);
    for (Pair& pair : pairs_) {
      if (!features[pair.first] || !features[pair.second]) continue;
      for (std::size_t fault = 0; fault < faults.size(); ++fault) pair.met[fault] += faults[fault] ? 1 : 0;
    }
  }
}

std::vector<std::string> Coverage::NeverMet() const {
  std::vector<std::string> never;
  for (const Pair& pair : pairs_) {
    for (std::size_t fault = 0; fault < pair.met.size(); ++fault) {
      if (pair.met[fault] == 0)
        never.push_back(fmt::format("{} and {} under {}", kFeatures[pair.first].name,
                                    kFeatures[pair.second].name, FaultName(fault)));
    }
  }
  return never;
}

std::string Coverage::Summary() const {
  std::string text = fmt::format(
      "How often each of {} pairs of features met:\n  fault       median   least\n", pairs_.size());
  std::vector<Pair> sorted = pairs_;
  for (std::size_t fault = 0; fault <= Incident::kFaults; ++fault) {
    std::ranges::stable_sort(sorted, {}, [&](const Pair& pair) { return pair.met[fault]; });
    text += fmt::format("  {:<10}{:>8}{:>8}  {} and {}\n", FaultName(fault),
                        sorted[sorted.size() / 2].met[fault], sorted.front().met[fault],
                        kFeatures[sorted.front().first].name, kFeatures[sorted.front().second].name);
  }
  return text;
}

std::string Coverage::Table() const {
  std::string text(34, ' ');
  for (std::size_t fault = 0; fault <= Incident::kFaults; ++fault)
    text += fmt::format("{:>9}", FaultName(fault));
  for (const Pair& pair : pairs_) {
    text += fmt::format("\n{:<17}{:<17}", kFeatures[pair.first].name, kFeatures[pair.second].name);
    for (const std::int64_t met : pair.met) text += fmt::format("{:>9}", met);
  }
  return text + "\n";
}

}  // namespace takt::campaign::language
