#include "core/load/notes.h"

#include <algorithm>
#include <map>
#include <set>

namespace takt {
namespace {

// For an output that only events write.
constexpr Duration kEventSamples = std::chrono::milliseconds(100);

void CompleteOutputNote(SignalPlan& signal, Draft& draft) {
  Plan& plan = draft.plan;
  Note& note = *signal.note;
  const ChannelPlan& channel = plan.channels[note.about];
  note.samples = SamplesOf(note.about, draft);
  const Grid from_origin{note.samples.period, {}};
  const std::int64_t held = std::clamp<std::int64_t>(
      from_origin.FirstFrom(kOrigin + plan.bus.max_delay.value_or(Duration::zero())), 1, 1000);
  note.longest_hold = held * note.samples.period;
  note.senders = {plan.devices[channel.device].node};
  std::optional<Duration> fastest_reader;
  for (const Index reader : signal.readers) {
    TaskPlan& task = plan.tasks[reader];
    if (std::ranges::count(plan.actors[task.actor].channels, note.about) > 0) {
      std::ranges::find(task.signal_inputs, channel.note, &SignalInput::signal)->own_output = true;
      continue;
    }
    note.listeners.push_back(plan.NodeOf(reader));
    fastest_reader = std::min(fastest_reader.value_or(task.period), task.period);
  }
  note.asked = fastest_reader.has_value();
  signal.variables[Note::kApplied].initial = channel.safe;
  signal.max_age = 3 * std::max(note.samples.period, fastest_reader.value_or(Duration::zero()));
  signal.queue = 2 + static_cast<Index>(std::min<std::int64_t>(
                         held + 2 * plan.clock.max_offset / note.samples.period, 1024));
}

// Each node that follows a set of modes has a note about it. Deciders listen to all, and the others to
// deciders.
void AddModeNotes(Draft& draft) {
  const Plan& plan = draft.plan;
  std::map<Index, std::set<Index>> followers;
  for (Index task = 0; task < plan.tasks.size(); ++task) {
    if (plan.tasks[task].gate) followers[plan.tasks[task].gate->signal].insert(plan.NodeOf(task));
  }
  for (const Index index : draft.mode_signals) {
    const SignalPlan modes = plan.signals[index];
    std::set<Index>& all = followers[index];
    std::set<Index> deciders;
    for (const Index task : modes.producers) deciders.insert(plan.NodeOf(task));
    for (const Index task : modes.readers) all.insert(plan.NodeOf(task));
    all.insert(deciders.begin(), deciders.end());
    for (const Index node : all) {
      const std::set<Index>& listeners = deciders.contains(node) ? all : deciders;
      const Index added = draft.AddHiddenSignal(
          {.name = modes.name + "@" + plan.nodes[node].name,
           .where = modes.where,
           .variables = {{"mode", Type::kDint}, {"as_of", Type::kTime}, {"asks", Type::kBool}},
           .note = Note{Note::Kind::kMode, index, {node}, {listeners.begin(), listeners.end()}}});
      // A mode's number means something only in the same list of modes.
      draft.plan.signals[added].shape ^= modes.shape;
    }
  }
}

}  // namespace

Index OutputNote(Index channel, Draft& draft) {
  ChannelPlan& plan = draft.plan.channels[channel];
  if (plan.note != kNoIndex) return plan.note;
  plan.note = draft.AddHiddenSignal(
      {.name = plan.name + "@applied",
       .where = draft.plan.devices[plan.device].where,
       .variables = {{"driven", Type::kBool}, {"applied", plan.type}, {"lapsed", Type::kBool}},
       .note = Note{Note::Kind::kOutput, channel}});
  return plan.note;
}

// It is timed as its signal is. A node's name has no dot, so the name is no other note's.
Index TrialNote(Index signal, Draft& draft) {
  const SignalPlan& tried = draft.plan.signals[signal];
  if (tried.trial != kNoIndex) return tried.trial;
  Note note{Note::Kind::kTrial, signal};
  for (const Index task : tried.producers)
    note.longest_hold =
        std::max(note.longest_hold, draft.plan.tasks[task].deadline.value_or(Duration::zero()));
  std::vector<Variable> variables = tried.variables;
  variables.push_back({".through", Type::kDint});
  const Index trial = draft.AddHiddenSignal({.name = tried.name + "@.trial",
                                             .where = tried.where,
                                             .variables = std::move(variables),
                                             .max_age = tried.max_age,
                                             .transaction = tried.transaction,
                                             .queue = tried.queue,
                                             .note = note});
  return draft.plan.signals[signal].trial = trial;
}

Grid SamplesOf(Index channel, const Draft& draft) {
  std::optional<Grid> fastest;
  for (const Draft::Mention& writer : draft.channels[channel].writers) {
    const TaskPlan& task = draft.plan.tasks[writer.task];
    if (task.period == Duration::zero() || (fastest && fastest->period <= task.period)) continue;
    fastest = Grid{task.period, (task.offset + task.deadline.value_or(Duration::zero())) % task.period};
  }
  return fastest.value_or(Grid{kEventSamples, {}});
}

void CompleteNotes(Draft& draft) {
  Plan& plan = draft.plan;
  if (!draft.context.before_leases()) AddModeNotes(draft);
  for (Index index = 0; index < plan.signals.size(); ++index) {
    SignalPlan& signal = plan.signals[index];
    if (!signal.note) continue;
    Note& note = *signal.note;
    if (note.kind == Note::Kind::kOutput) CompleteOutputNote(signal, draft);
    SortWithoutRepeats(note.senders);
    SortWithoutRepeats(note.listeners);
    std::vector<Index> nodes;
    std::ranges::set_union(note.senders, note.listeners, std::back_inserter(nodes));
    for (const Index node : nodes) plan.nodes[node].notes.push_back(index);
  }
}

}  // namespace takt
