#include "core/kernel/replica.h"

#include <algorithm>
#include <tuple>

#include "core/digest.h"

namespace takt {
namespace {

enum WordField : std::uint8_t {
  kWordSum,
  kWordThrough,
  kWordLastGood,
  kWordGood,
  kWordTunings,
  kWordLastRan,
  kWordStopped
};

// The parts of a word may come in any order, or among those of another.
Value SumOfWord(std::span<const Value> word) {
  Digest digest;
  for (const Value value : word.subspan(1)) digest.Add(static_cast<std::uint64_t>(value.bits));
  return {static_cast<std::int64_t>(digest.value())};
}

std::optional<Grid> GridOfEffects(const Plan& plan, Index signal) {
  const SignalPlan& fed = plan.signals[signal];
  if (fed.producers.size() != 1 && !fed.replicated) return std::nullopt;
  const TaskPlan& producer = plan.tasks[fed.producers.front()];
  const bool on_grid = producer.release == Release::kPeriodic ||
                       (producer.release == Release::kMember && !plan.StartsOnArrival(producer));
  const bool always =
      !producer.gate && !producer.guard && !fed.scheduled &&
      std::ranges::find(producer.signal_outputs, signal, &Output::target)->when_slot == kNoIndex;
  if (!on_grid || !always || !producer.deadline) return std::nullopt;
  return Grid{producer.period, producer.offset + *producer.deadline};
}

}  // namespace

Replica::Replica(Arena& arena, const Plan& plan, Index index, Actor& actor, Task& task)
    : actor(actor),
      task(task),
      plan_(plan),
      index_(index),
      state_(arena.One<State>()),
      outgoing_(kHeaderValues + actor.memory().size()) {
  for (const Index other : actor.plan.replicas) {
    if (other == index) continue;
    peers_.push_back({other, arena.One<PeerState>(), arena.Take<Value>(outgoing_.size()),
                      arena.Take<Value>(outgoing_.size())});
  }
  for (std::size_t input = 0; input < task.plan.signal_inputs.size(); ++input) {
    if (task.plan.signal_inputs[input].chained) continue;
    if (const auto effects = GridOfEffects(plan, task.plan.signal_inputs[input].signal))
      feeds_.push_back({input, *effects});
  }
}

void Replica::Join(Instant now) {
  History& history = state_.history;
  if (history.last_good > now) history.last_good = kLongAgo;
  history.through = now - Duration{1};
  state_ = {history, state_.order};
  if (now > kOrigin + task.plan.offset) state_.missed = state_.unsure = now - task.plan.period;
  for (const Peer& peer : peers_) peer.state = {};
}

void Replica::Told(bool to_run) {
  if (to_run && actor.state.stopped) state_.history = {};
  state_.order = to_run ? Order::kRun : Order::kStop;
}

void Replica::Succeed(const Replica* before, Instant now) {
  if (before != nullptr) {
    state_ = before->state_;
  } else if (task.state.last_ran != kNever) {
    state_.history = {now - Duration{1}, task.state.last_ran, 1};
  }
}

void Replica::Hear(Index signal, std::span<const Value> part) {
  const auto peer = std::ranges::find(peers_, plan_.signals[signal].state_of, &Peer::actor);
  if (peer == peers_.end() || part.size() != plan_.signals[signal].variables.size()) return;
  const Index first = plan_.actors[peer->actor].state_signals.front();
  std::ranges::copy(part,
                    peer->arriving.subspan((signal - first) * plan_.signals[first].variables.size()).begin());
  const Instant through = peer->arriving[kWordThrough].instant();
  if (peer->arriving[kWordSum] != SumOfWord(peer->arriving)) return;
  if (peer->arriving[kWordStopped].boolean()) {
    if (state_.order == Order::kUnknown) state_.order = Order::kStop;
    return;
  }
  if (through <= peer->state.through || actor.state.stopped) return;
  std::ranges::copy(peer->arriving, peer->word.begin());
  peer->state = {.through = through, .unread = true};
}

// The newer result wins, and then the longer run, the later parameters, the newer inputs and the first node.
bool Replica::IsBetter(const Peer& peer) const {
  const std::span<const Value> word = peer.word;
  const std::tuple theirs(word[kWordLastGood].instant(), word[kWordGood].integer(),
                          word[kWordTunings].integer());
  const std::tuple ours(state_.history.last_good, state_.history.good, actor.state.tunings);
  if (theirs != ours) return theirs > ours;
  if (state_.history.good == 0) return false;  // neither has run, and this one may have recalled a mode
  for (const SignalInput& input : task.plan.signal_inputs) {
    if (input.known_slot == kNoIndex) continue;
    const Instant known = word[kHeaderValues + input.known_slot].instant();
    if (known != actor.memory()[input.known_slot].instant())
      return known > actor.memory()[input.known_slot].instant();
  }
  return peer.actor < index_;
}

std::optional<Index> Replica::Reconcile(const Job* ready) {
  // A replica that has all that it needs computes for itself, so that it is a check on the others.
  Instant limit = state_.history.through;
  if (ready != nullptr)
    limit = state_.unsure != kLongAgo || LagOf(*ready) != Lag::kNone ? kNever : ready->start - Duration{1};
  std::optional<Index> taken;
  for (const Peer& peer : peers_) {
    if (!peer.state.unread || peer.word[kWordLastGood].instant() > limit) continue;
    peer.state.unread = false;
    if (!IsBetter(peer)) continue;
    const std::span<const Value> memory = peer.word.subspan(kHeaderValues);
    if (!std::ranges::equal(memory, actor.memory())) taken = peer.actor;
    actor.Adopt(memory, peer.word[kWordTunings].integer());
    state_.history.last_good = peer.word[kWordLastGood].instant();
    state_.history.good = peer.word[kWordGood].integer();
    task.state.last_ran = peer.word[kWordLastRan].instant();
  }
  return taken;
}

std::optional<Index> Replica::JudgeAdoptedInputs(const Job& ready) {
  for (std::size_t i = 0; i < task.plan.signal_inputs.size(); ++i) {
    const SignalInput& input = task.plan.signal_inputs[i];
    const std::optional<Duration>& max_age = plan_.signals[input.signal].max_age;
    if (input.known_slot == kNoIndex || !max_age || (input.in_cycle && task.Latched(ready, i).stale))
      continue;
    const Instant known = actor.memory()[input.known_slot].instant();
    if (known <= task.Latched(ready, i).rank || ready.start < known + *max_age) continue;
    if (input.stale_slot == kNoIndex) return input.signal;
    task.Latched(ready, i).stale = true;
  }
  return std::nullopt;
}

Replica::Lag Replica::LagOf(const Job& job) const {
  Lag lag = Lag::kNone;
  for (const Feed& feed : feeds_) {
    const std::int64_t newest = feed.effects.FirstFrom(job.start + Duration{1}) - 1;
    const Instant due = feed.effects.Start(newest);
    const Instant known = actor.memory()[task.plan.signal_inputs[feed.input].known_slot].instant();
    const Instant held = std::max(task.Latched(job, feed.input).rank, known <= job.start ? known : kLongAgo);
    if (newest < 0 || held >= due) continue;
    // After that it is the producer that is silent, and no peer knows better.
    const bool recent = held >= due - kLongestSilence * feed.effects.period;
    if (recent && due > job.start - task.plan.period) return Lag::kNew;
    lag = Lag::kOld;
  }
  return lag;
}

// After a miss it waits for a living peer without end. An input that it lacks may be lacking everywhere, and
// a peer that seemed dead may only have been out of reach, so for those it waits half of the time that is
// left.
Replica::Wait Replica::WaitOf(const Job& ready, Instant now) {
  const Lag lag = LagOf(ready);
  bool behind = false;
  bool doubtful = false;
  for (const Peer& peer : peers_) {
    const bool alive = peer.state.silence < kLongestSilence;
    behind = behind || (alive && peer.state.through < state_.missed);
    doubtful = doubtful || (alive && lag == Lag::kNew && peer.state.through < ready.start) ||
               (lag == Lag::kNone && peer.state.through < state_.unsure);
  }
  if (std::exchange(state_.patient_for, ready.start) != ready.start)
    state_.patient_until = now + (ready.expiry - now) / 2;
  state_.waiting = behind || (doubtful && now < state_.patient_until);
  return {state_.waiting, state_.waiting && !behind ? state_.patient_until : kNever};
}

void Replica::Computed(const Job& job) {
  state_.history.last_good = job.start;
  // A state that has resumed from a safe value is to win over one that has run on.
  state_.history.good += std::ranges::count(task.Lapses(job), Task::Lapse::kAll) > 0 ? 2 : 1;
}

void Replica::Completed(const Job& job) {
  const bool lagging = LagOf(job) != Lag::kNone;
  state_.order = Order::kRun;
  state_.history.through = std::max(state_.history.through, job.start);
  state_.missed = kLongAgo;
  state_.unsure = lagging ? job.start : kLongAgo;
  state_.waiting = false;
  if (!lagging) CountSilence();
}

// A node that hears nothing at all cannot tell a dead peer from its own dead link.
void Replica::Missed(Instant start, bool for_peer) {
  state_.history.through = std::max(state_.history.through, start);
  state_.missed = state_.unsure = state_.history.through;
  state_.waiting = false;
  if (for_peer) CountSilence();
}

void Replica::CountSilence() {
  for (const Peer& peer : peers_) {
    if (peer.state.through < state_.history.through)
      peer.state.silence = std::min(peer.state.silence + 1, kLongestSilence);
  }
}

void Replica::SendWord(Host& host, Instant now) {
  if (actor.state.running_task == kNoIndex) actor.Prepare(state_.history.through + Duration{1});
  if (actor.state.restarts) return;
  outgoing_[kWordThrough] = Value::Time(state_.history.through);
  outgoing_[kWordLastGood] = Value::Time(state_.history.last_good);
  outgoing_[kWordGood] = Value::Integer(state_.history.good);
  outgoing_[kWordTunings] = Value::Integer(actor.state.tunings);
  outgoing_[kWordLastRan] = Value::Time(task.state.last_ran);
  outgoing_[kWordStopped] = Value::Bool(told_to_stop());
  std::ranges::copy(actor.memory(), outgoing_.begin() + kHeaderValues);
  outgoing_[kWordSum] = SumOfWord(outgoing_);
  std::span<const Value> left = outgoing_;
  for (const Index signal : actor.plan.state_signals) {
    const std::size_t size = plan_.signals[signal].variables.size();
    host.Send(signal, {0, now, now, now}, left.first(size));
    left = left.subspan(size);
  }
}

void Replica::Name(StateNamer& name) {
  auto& [history, order, missed, unsure, patient_for, patient_until, waiting] = state_;
  name("replica.order", order);
  name("replica.missed", missed);
  name("replica.unsure", unsure);
  name("replica.patient_for", patient_for);
  name("replica.patient_until", patient_until);
  name("replica.waiting", waiting);
  auto& [through, last_good, good] = history;
  name("replica.through", through);
  name("replica.last_good", last_good);
  name("replica.good", good);
  for (const Peer& peer : peers_) {
    auto& [heard_through, silence, unread] = peer.state;
    name("peer.through", heard_through);
    name("peer.silence", silence);
    name("peer.unread", unread);
    name.Values("peer.arriving", peer.arriving);
    name.Values("peer.word", peer.word);
  }
}

}  // namespace takt
