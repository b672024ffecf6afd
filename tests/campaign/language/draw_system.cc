#include <algorithm>
#include <array>

#include "tests/campaign/language/system.h"

namespace takt::campaign::language {
namespace {

constexpr int kEventsUntil = 12'000;  // beyond the end of any run

class SystemDrawer {
 public:
  SystemDrawer(Dice& dice, bool first_language) : dice_(dice), first_language_(first_language) {}

  System Draw() {
    system_.schedulers.resize(static_cast<std::size_t>(dice_.Between(2, 4)));
    if (!dice_.OneIn(3)) DrawModes();
    for (int lines = dice_.Between(1, 2); lines > 0; --lines) DrawLine();
    DrawPlacement(dice_, system_);
    DrawReplicas(dice_, first_language_, system_);
    DrawSchedulers(dice_, system_);
    DrawEdit();
    return system_;
  }

 private:
  bool HasModes() const { return !system_.modes.nodes.empty(); }
  int AnyPeriod() { return std::array{10, 10, 20, 20, 40}[dice_.Below(5)]; }
  unsigned AnyModes() { return static_cast<unsigned>(dice_.Between(1, system_.modes.trip == kNone ? 2 : 6)); }

  int Add(const Actor& actor) {
    system_.actors.push_back(actor);
    return system_.size() - 1;
  }

  void DrawModes() {
    Modes& modes = system_.modes;
    modes.nodes = {0};
    for (int from = 0, mode = 0; from < 800; from += kModePeriod * dice_.Between(3, 10), mode = 1 - mode)
      modes.stays.push_back({from, mode});
    if (dice_.OneIn(3)) modes.trip = kModePeriod * dice_.Between(2, dice_.OneIn(3) ? 14 : 4);
    if (dice_.OneIn(4)) modes.input = AddSideSource(nullptr, false);
  }

  void DrawGrid(Actor& actor, int shortest_deadline) {
    actor.period = AnyPeriod();
    actor.deadline = dice_.OneIn(3) ? actor.period : dice_.Between(shortest_deadline, actor.period);
    actor.offset = dice_.OneIn(2) ? 0 : dice_.Between(0, actor.period - actor.deadline);
  }

  // With `twin`, its values take effect at the same instants as that one's.
  int AddSideSource(const Actor* twin, bool conditional) {
    Actor source;
    DrawGrid(source, 4);
    if (twin != nullptr && !twin->IsEvent() && twin->deadline > 0) {
      source.period = twin->period;
      source.offset = twin->offset;
      source.deadline = twin->deadline;
    }
    source.condition = conditional ? Condition::kWhen : Condition::kAlways;
    source.states_max_age = conditional;
    source.max_age = conditional ? 0 : 3 * source.period;
    return Add(source);
  }

  void DrawLine() {
    const int earlier = system_.size();
    const int length = dice_.Between(1, 4);
    const int members = length > 1 && dice_.OneIn(3) ? dice_.Between(2, length) : 0;
    const int ramp_from = dice_.OneIn(3) ? dice_.Between(0, length - 1) : length;
    std::vector<int> line;
    for (int place = 0; place < length; ++place) {
      Actor actor;
      actor.input = line.empty() ? kNone : line.back();
      place < members ? DrawMember(actor) : DrawRelease(actor);
      DrawSide(actor, earlier);
      if (place == ramp_from) actor.ramp = dice_.OneIn(2) ? Ramp::kPid : Ramp::kRateLimit;
      actor.passes_ramp = place > ramp_from;
      if (HasModes() && actor.modes == 0 && (place == 0 || place >= members) &&
          dice_.OneIn(place == length - 1 ? 2 : 4))
        actor.modes = AnyModes();
      line.push_back(Add(actor));
      if (place == 0 && members > 0) system_[line.back()].transaction = line.back();
      DrawResults(line.back(), place + 1 < members);
    }
    DrawDriver(line.back(), line.back());
    DrawCycle(line);
    if (system_[line.back()].modes != 0 && !dice_.OneIn(3)) DrawHeir(line.back());
    DrawWatchers(line);
  }

  void DrawCycle(const std::vector<int>& line) {
    if (!dice_.OneIn(4)) return;
    const Index reader = dice_.Below(line.size());
    system_[line[reader]].back = line[reader + dice_.Below(line.size() - reader)];
  }

  void DrawMember(Actor& actor) {
    actor.release = Release::kMember;
    if (actor.input == kNone) {
      DrawGrid(actor, 9);
      if (dice_.OneIn(10)) actor.deadline = 0;
      actor.has_sensor = !dice_.OneIn(3);
      return;
    }
    const Actor& before = system_[actor.input];
    actor.period = before.period;
    actor.offset = before.offset;
    actor.deadline = before.deadline;
    actor.transaction = before.transaction;
    actor.modes = before.modes;
  }

  void DrawRelease(Actor& actor) {
    actor.has_sensor = actor.input == kNone && !dice_.OneIn(4);
    if (actor.has_sensor && dice_.OneIn(2)) {
      DrawEvents(actor);
    } else if (actor.input != kNone && dice_.OneIn(2)) {
      actor.release = Release::kSignal;
      actor.period = system_[actor.input].Interval();
      actor.deadline = dice_.Between(4, 12);
    } else {
      DrawGrid(actor, 4);
      actor.sequence = actor.deadline >= kFirstStep + 4 && dice_.OneIn(2);
    }
    if (!actor.sequence && dice_.OneIn(12)) actor.deadline = 0;
  }

  void DrawEvents(Actor& actor) {
    actor.release = Release::kDevice;
    actor.deadline = dice_.Between(4, 12);
    actor.queue = dice_.OneIn(2) ? dice_.Between(1, 4) : 0;
    const bool sparse = dice_.OneIn(5);
    actor.period = sparse ? kSparseEventGap : kLongestEventGap;
    for (int at = dice_.Between(20, 60); at < kEventsUntil;
         at += sparse ? kSparseEventGap : dice_.Between(20, kLongestEventGap - 20)) {
      actor.events.push_back(at);
      for (int more = !sparse && dice_.OneIn(4) ? dice_.Between(2, 12) : 0; more > 0; --more)
        actor.events.push_back(++at);
    }
  }

  // The first `earlier` actors are outside its line.
  void DrawSide(Actor& actor, int earlier) {
    actor.tests_fresh = dice_.OneIn(4);
    if (actor.release == Release::kSignal && dice_.OneIn(2)) {
      const Actor twin = system_[actor.input];
      actor.side = AddSideSource(dice_.OneIn(4) ? nullptr : &twin, false);
      actor.side_triggers = true;
      actor.period = std::max(actor.period, system_[actor.side].period);
    } else if (actor.tests_fresh && (actor.input == kNone || dice_.OneIn(2))) {
      actor.side = AddSideSource(nullptr, true);
    } else if (earlier > 0 && dice_.OneIn(6)) {
      actor.side = dice_.Between(0, earlier - 1);
    }
  }

  // A later member of its transaction waits for the signal of a `chained` actor.
  void DrawResults(int index, bool chained) {
    Actor& actor = system_[index];
    actor.miss_limit = dice_.Between(1, 4);
    actor.stops_on_miss = dice_.OneIn(14);
    actor.faulty_code = dice_.OneIn(actor.tests_fresh ? 3 : 16);
    if (!chained && actor.period <= 40 && dice_.OneIn(actor.sequence ? 2 : 5))
      actor.condition = actor.sequence && !dice_.OneIn(4) ? Condition::kGuard : Condition::kWhen;
    if (!chained && dice_.OneIn(6)) actor.at = std::max(actor.deadline, 10) + dice_.Between(1, 50);

    const int inherited = actor.IsEvent() ? system_.TriggerAge(index) : 3 * actor.period;
    actor.states_max_age = actor.condition != Condition::kAlways || actor.at > 0 || inherited == 0;
    actor.max_age = inherited;
    if (actor.states_max_age)
      actor.max_age = actor.period <= kLongestEventGap && dice_.OneIn(2) ? 2 * actor.Interval() + 10 : 0;

    // What has no age may be as old as it likes, so only a line of events passes its cause on.
    const Actor* input = actor.input == kNone ? nullptr : &system_[actor.input];
    const bool ageless_event = actor.IsEvent() && actor.max_age == 0 && !actor.side_triggers &&
                               actor.condition == Condition::kAlways;
    if (input == nullptr) {
      actor.passes_cause = actor.release == Release::kDevice ? ageless_event : actor.has_sensor;
    } else {
      actor.passes_cause = input->max_age > 0 || (ageless_event && FollowsEvents(actor.input));
    }
  }

  bool FollowsEvents(int index) const {
    return std::ranges::all_of(system_.LineOf(index), [&](int each) {
      return system_[each].IsEvent() && system_[each].passes_cause;
    });
  }

  void DrawDriver(int index, int drives) {
    Actor& driver = system_[index];
    driver.drives = drives;
    driver.two_devices = dice_.OneIn(4);
    driver.startup = dice_.OneIn(4);
    driver.shutdown = dice_.OneIn(4);
    if (driver.condition != Condition::kAlways || driver.at > 0) return;
    if (!first_language_ && dice_.OneIn(3)) {
      driver.gauge = dice_.OneIn(2) ? Gauge::kTrack : Gauge::kReset;
      driver.gauge_block = dice_.Between(0, 3);
    } else if (!dice_.OneIn(3)) {
      driver.gauge = driver.IsEvent()
                         ? std::array{Gauge::kDt, Gauge::kIntegral, Gauge::kSlope}[dice_.Below(3)]
                         : std::array{Gauge::kDt, Gauge::kSlope, Gauge::kSlope}[dice_.Below(3)];
    }
  }

  // It drives the same output in other modes.
  void DrawHeir(int first) {
    const unsigned others = (system_.modes.trip == kNone ? 3U : 7U) & ~system_[first].modes;
    const unsigned some = AnyModes() & others;
    Actor heir;
    heir.input = system_[first].input;
    heir.modes = some != 0 ? some : others;
    DrawRelease(heir);
    DrawSide(heir, 0);
    const int index = Add(heir);
    DrawResults(index, false);
    DrawDriver(index, first);
    // In the first language shutdown steps belong to no mode, so their output can have no other writer.
    if (first_language_) system_[first].shutdown = system_[index].shutdown = false;
  }

  void DrawWatchers(const std::vector<int>& line) {
    using Asks = Watcher::Asks;
    if (first_language_) return;
    if (dice_.OneIn(3))
      system_.watchers.push_back({dice_.OneIn(2) ? Asks::kDriven : Asks::kApplied, line.back()});
    if (system_[line.front()].has_sensor && dice_.OneIn(3)) {
      system_[line.front()].tests_good = true;
      system_.watchers.push_back({Asks::kGood, line.front()});
    }
  }

  void DrawEdit() {
    using Kind = Edit::Kind;
    const int actor = dice_.Between(0, system_.size() - 1);
    const Actor& edited = system_[actor];
    const bool watched = std::ranges::count(system_.watchers, actor, &Watcher::subject) > 0;
    Kind kind = dice_.OneIn(2) ? Kind::kRename : Kind::kMissLimit;
    if (edited.drives != kNone && !watched && dice_.OneIn(3)) kind = Kind::kRetire;
    if (system_.DevicesOf(actor).empty() && dice_.OneIn(2)) kind = Kind::kMove;
    system_.edit = {kind, actor};
  }

  Dice& dice_;
  bool first_language_;
  System system_;
};

bool CanBeReplicated(const System& system, int index) {
  const Actor& actor = system[index];
  const auto follows = [&](const Actor& other) {
    return other.input == index && other.release == Release::kMember;
  };
  return !actor.IsEvent() && !actor.sequence && actor.at == 0 && actor.deadline > 0 &&
         system.DevicesOf(index).empty() &&
         (actor.release != Release::kMember || std::ranges::any_of(system.actors, follows));
}

void Place(Dice& dice, int nodes, std::size_t copies, std::vector<int>& placed) {
  placed = {dice.Between(0, nodes - 1)};
  if (copies > 1) placed.push_back((placed.front() + dice.Between(1, nodes - 1)) % nodes);
}

}  // namespace

System DrawSystem(Dice& dice, bool first_language) { return SystemDrawer(dice, first_language).Draw(); }

void DrawPlacement(Dice& dice, System& system) {
  for (Actor& actor : system.actors) {
    Place(dice, system.nodes(), actor.nodes.size(), actor.nodes);
    if (actor.drives != kNone) actor.nodes = system[actor.drives].nodes;
  }
  for (Watcher& watcher : system.watchers) {
    watcher.node = watcher.asks == Watcher::Asks::kGood ? system[watcher.subject].nodes.front()
                                                        : dice.Between(0, system.nodes() - 1);
  }
  if (!system.modes.nodes.empty()) Place(dice, system.nodes(), system.modes.nodes.size(), system.modes.nodes);
}

void DrawReplicas(Dice& dice, bool first_language, System& system) {
  const auto draw = [&](std::vector<int>& nodes) {
    nodes.resize(1);
    if (dice.OneIn(2))
      nodes.push_back((nodes.front() + dice.Between(1, system.nodes() - 1)) % system.nodes());
  };
  for (int actor = 0; actor < system.size(); ++actor) {
    if (CanBeReplicated(system, actor)) draw(system[actor].nodes);
  }
  if (!first_language && !system.modes.nodes.empty()) draw(system.modes.nodes);
}

void DrawSchedulers(Dice& dice, System& system) {
  for (int& scheduler : system.schedulers) scheduler = dice.Between(0, 3);
  system.slots = dice.OneIn(4);
}

}  // namespace takt::campaign::language
