#include "core/kernel/mode_recall.h"

#include <algorithm>
#include <array>

#include "core/plan/heartbeat.h"

namespace takt {
namespace {

constexpr Index kTimesAsked = 3;

}  // namespace

ModeRecall::ModeRecall(Arena& arena, KernelState& state) : state_(state) {
  const Plan& plan = state.plan;
  const std::vector<Index>& notes = plan.nodes[state.local.node].notes;
  for (const Index own : notes) {
    const Note& note = *plan.signals[own].note;
    if (note.kind != Note::Kind::kMode || note.senders.front() != state.local.node) continue;
    const Actor* decider = nullptr;
    for (const Index task : plan.signals[note.about].producers) {
      if (state.local.tasks.Has(task)) decider = &state.ActorOf(state.TaskAt(task));
    }
    std::vector<Index> asked;
    for (const Index other : notes) {
      const Note& theirs = *plan.signals[other].note;
      if (theirs.kind == note.kind && theirs.about == note.about && other != own) asked.push_back(other);
    }
    const Grid releases{plan.tasks[plan.signals[note.about].producers.front()].period, {}};
    const auto unheard =
        static_cast<Index>(releases.FirstFrom(kOrigin + RestartPatience(plan, state.local.node)));
    sets_.push_back({note.about, own, decider, unheard + kTimesAsked, arena.One<State>(), asked,
                     arena.Take<bool>(asked.size())});
  }
}

ModeRecall::Set* ModeRecall::Find(const Actor& actor) {
  const auto found = std::ranges::find(sets_, &actor, &Set::decider);
  return found == sets_.end() ? nullptr : &*found;
}

// A switch that has been decided counts, although its instant is still to come.
ModeRecall::Known ModeRecall::KnownHere(const Set& set) const {
  SignalSlot& slot = state_.SlotOf(set.signal);
  const WaitingLine<SignalSlot::Version>& line = slot.waiting();
  if (!line.empty())
    return {line.row(line.heads().size() - 1).front().integer(), line.heads().back().stamp.effect};
  if (slot.changes() == 0) return {};
  // After a step back of the clock the value has no instant, and is still better than none.
  return {slot.values().front().integer(), std::max(slot.stamp().effect, kOrigin)};
}

ModeRecall::Known ModeRecall::Newest(const Set& set) const {
  return std::max(set.state.newest, KnownHere(set),
                  [](const Known& a, const Known& b) { return a.as_of < b.as_of; });
}

void ModeRecall::Send(const Set& set, bool asks) {
  if (set.asked.empty()) return;
  const Known known = Newest(set);
  const std::array values{Value::Integer(known.mode), Value::Time(known.as_of), Value::Bool(asks)};
  const Instant now = state_.now();
  state_.host.Send(set.own_note, {0, now, now, now}, values);
}

void ModeRecall::Start() {
  for (const Set& set : sets_) {
    if (set.decider == nullptr) Send(set, false);
  }
}

void ModeRecall::Born(const Actor& actor) {
  Set* set = Find(actor);
  if (set == nullptr) return;
  set->state = {KnownHere(*set), set->patience + 1};
  // A node that has followed these modes up to now knows as much as any.
  std::ranges::fill(set->answered, set->state.newest.as_of >= state_.now());
  Send(*set, true);
}

void ModeRecall::Forget(const Actor& actor) {
  if (Set* set = Find(actor)) set->state = {};
}

bool ModeRecall::Waits(const Task& task) {
  Actor& actor = state_.ActorOf(task);
  Set* set = Find(actor);
  if (set == nullptr || set->state.patience == 0) return false;
  // It has the state of another replica.
  const bool knows = task.state.last_ran != kNever;
  if (!knows && --set->state.patience > 0 && !std::ranges::all_of(set->answered, std::identity{})) {
    Send(*set, true);
    return true;
  }
  const Known known = Newest(*set);
  if (!knows && known.as_of != kLongAgo) {
    actor.SetMode(task.plan.signal_outputs.front(), state_.plan.signals[set->signal].variables.size() - 1,
                  static_cast<std::size_t>(known.mode));
  }
  set->state = {};
  return false;
}

bool ModeRecall::Hears(Index signal) const {
  return std::ranges::any_of(sets_, [signal](const Set& set) {
    return signal == set.own_note || std::ranges::count(set.asked, signal) > 0;
  });
}

// The node's own note is what it had stored.
void ModeRecall::Hear(const stimulus::Signal& note) {
  const SignalPlan& plan = state_.plan.signals[note.signal];
  Set& set = *std::ranges::find(sets_, plan.note->about, &Set::signal);
  if (note.values.size() != plan.variables.size()) return;
  if (note.values[Note::kAsks].boolean()) Send(set, false);
  if (set.state.patience == 0) return;
  const auto asked = std::ranges::find(set.asked, note.signal);
  // A node first asks before it has been told what it had stored.
  if (asked != set.asked.end() && !note.values[Note::kAsks].boolean())
    set.answered[static_cast<std::size_t>(asked - set.asked.begin())] = true;
  const Known known{note.values[Note::kLastMode].integer(), note.values[Note::kAsOf].instant()};
  const bool exists =
      known.mode >= 0 && known.mode + 1 < std::ssize(state_.plan.signals[set.signal].variables);
  if (exists && known.as_of > set.state.newest.as_of) set.state.newest = known;
}

void ModeRecall::Succeed(const Actor& actor, const ModeRecall& before, const Actor& was) {
  const auto old = std::ranges::find(before.sets_, &was, &Set::decider);
  Set* set = Find(actor);
  if (set == nullptr || old == before.sets_.end() || old->state.patience == 0) return;
  Born(actor);
  if (state_.plan.signals[set->signal].shape == before.state_.plan.signals[old->signal].shape)
    set->state.newest = old->state.newest;
}

void ModeRecall::Name(StateNamer& name) {
  for (Set& set : sets_) {
    auto& [newest, patience] = set.state;
    name("recall.mode", newest.mode);
    name("recall.as_of", newest.as_of);
    name("recall.patience", patience);
    for (bool& answered : set.answered) name("recall.answered", answered);
  }
}

}  // namespace takt
