#include "tests/campaign/language/script.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "tests/campaign/language/bounds.h"

namespace takt::campaign::language {
namespace {

constexpr int kFirstIncident = 170;
constexpr int kLastIncident = 800;

class ScriptDrawer {
 public:
  using Kind = Incident::Kind;

  ScriptDrawer(Dice& dice, const System& system) : dice_(dice), system_(system) {}

  Script Draw(bool faults) {
    for (int count = faults ? dice_.Between(1, 4) : 0; count > 0; --count) DrawFault();
    const int commands_in = faults ? 4 : 6;
    if (dice_.OneIn(commands_in)) Command(Kind::kStop);
    if (dice_.OneIn(commands_in)) Command(Kind::kSet);
    if (dice_.OneIn(commands_in)) {
      const double at = Spell(Kind::kApply, kNone).from;
      script_.incidents.push_back({Kind::kApply, kNone, 0, at - 2, at});
    }
    script_.sealed = dice_.OneIn(8) || script_.Find(Kind::kApply, kNone, 0, kForever) != nullptr;
    DrawEnd();
    return script_;
  }

 private:
  int AnyNode() { return dice_.Between(0, system_.nodes() - 1); }
  int AnySender() { return dice_.OneIn(2) ? kNone : AnyNode(); }

  // Some begin and end at whole milliseconds, together with releases and deadlines.
  Incident Spell(Kind kind, int subject, double amount = 0) {
    const int parts = dice_.OneIn(3) ? 1 : 8;
    const auto between = [&](int least, int most) {
      return static_cast<double>(dice_.Between(least * parts, most * parts)) / parts;
    };
    const double from = between(kFirstIncident, kLastIncident - 100);
    return {kind, subject, amount, from,
            std::min<double>(from + between(1, dice_.OneIn(3) ? 40 : 450), kLastIncident)};
  }

  void Add(Kind kind, int subject, double amount = 0) {
    script_.incidents.push_back(Spell(kind, subject, amount));
  }

  void DrawFault() {
    switch (const auto kind =
                dice_.OneIn(10) ? Kind::kCrash : static_cast<Kind>(dice_.Below(Incident::kFaults))) {
      case Kind::kLoss:
        return Add(kind, AnySender(), dice_.Between(1, 10) / 10.0);
      case Kind::kDelay:
        return Add(kind, AnySender(), dice_.Between(2, dice_.OneIn(2) ? 20 : 300));
      case Kind::kCut:
        return Add(kind, AnyNode(), dice_.Between(1, 3));
      case Kind::kStall:
        return Add(kind, AnyNode());
      case Kind::kClock:
        return Add(kind, AnyNode(), dice_.Between(1, dice_.OneIn(2) ? 10 : 160) * (dice_.OneIn(3) ? 1 : -1));
      case Kind::kRead:
      case Kind::kWrite:
        return FailDevice(kind);
      case Kind::kOverrun:
        return Add(kind, dice_.Between(0, system_.size() - 1), dice_.Between(3, 45));
      default:
        return EndProcess(kind);
    }
  }

  void FailDevice(Kind kind) {
    std::vector<int> devices;
    for (int actor = 0; actor < system_.size(); ++actor) {
      for (const int device : system_.DevicesOf(actor)) {
        if ((device == SensorOf(actor)) == (kind == Kind::kRead)) devices.push_back(device);
      }
    }
    if (devices.empty()) return DrawFault();
    Add(kind, devices[dice_.Below(devices.size())], kind == Kind::kWrite ? dice_.Between(0, 1) : 0);
  }

  void EndProcess(Kind kind) {
    const Incident spell = Spell(kind, kind == Kind::kCrash && dice_.OneIn(8) ? kNone : AnyNode());
    for (const Kind other : {Kind::kCrash, Kind::kShutdown}) {
      if (script_.Find(other, spell.subject, spell.from, spell.to) != nullptr) return;
    }
    script_.incidents.push_back(spell);
  }

  // The edited actor is left alone, since its name and its node depend on the version.
  void Command(Kind kind) {
    const int actor = dice_.Between(0, system_.size() - 1);
    if (actor == system_.edit.actor) return;
    Add(kind, actor);
    if (kind == Kind::kSet) script_.incidents.back().to = script_.incidents.back().from;
  }

  void DrawEnd() {
    double calm = kFaultyCodeUntil + Aftermath(system_, script_);
    for (const Incident& incident : script_.incidents)
      calm = std::max(calm, incident.to + Aftermath(system_, script_));
    int settling = 0;
    for (const int driver : system_.Drivers()) settling = std::max(settling, Settling(system_, driver));
    script_.end = std::ceil(std::max<double>(calm + settling + 40, kLastIncident));
    if (std::ranges::count(system_.actors, kSparseEventGap, &Actor::period) > 0)
      script_.end = std::max<double>(script_.end, kSparseEventGap + 200);
    if (dice_.OneIn(2)) return;
    for (int node = 0; node < system_.nodes(); ++node)
      script_.incidents.push_back({Kind::kShutdown, node, 0, script_.end + 0.5, kForever});
    script_.end += kShutdownTime + 20;
  }

  Dice& dice_;
  const System& system_;
  Script script_;
};

}  // namespace

const Incident* Script::Find(Incident::Kind kind, int subject, double from, double to) const {
  for (const Incident& incident : incidents) {
    if (incident.kind == kind && (subject == kNone || incident.subject == subject) &&
        incident.Overlaps(from, to))
      return &incident;
  }
  return nullptr;
}

double Script::ClockErrors() const {
  double sum = 0;
  for (const Incident& incident : incidents)
    sum += incident.kind == Incident::Kind::kClock ? std::abs(incident.amount) : 0;
  return sum;
}

double Script::LongestHoldUp() const {
  double sum = 0;
  for (const Incident& incident : incidents) {
    if (incident.kind == Incident::Kind::kDelay) sum += incident.amount;
    if (incident.kind == Incident::Kind::kStall || incident.kind == Incident::Kind::kOverrun)
      sum += incident.to - incident.from + incident.amount;
  }
  return sum;
}

std::string Script::Text() const {
  constexpr std::string_view kSubjects = "nnnnnnddanaa ";  // for each kind, the letter of its subject's name
  std::string text;
  for (const Incident& incident : incidents) {
    const auto kind = static_cast<std::size_t>(incident.kind);
    text +=
        fmt::format("# {} to {} ms: {}", incident.from, std::min(incident.to, end), Incident::kNames[kind]);
    if (incident.subject != kNone) text += fmt::format(" of {}{}", kSubjects[kind], incident.subject);
    if (incident.subject == kNone && incident.kind == Incident::Kind::kCrash) text += " of the sync master";
    text += incident.amount != 0 ? fmt::format(" ({})\n", incident.amount) : "\n";
  }
  return text + fmt::format("# the run ends at {} ms{}\n", end, sealed ? "; frames are sealed" : "");
}

Script DrawScript(Dice& dice, const System& system, bool faults) {
  return ScriptDrawer(dice, system).Draw(faults);
}

}  // namespace takt::campaign::language
