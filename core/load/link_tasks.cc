#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/load/sections.h"

namespace takt {
namespace {

bool NeverTogether(const TaskPlan& a, const TaskPlan& b) {
  if (a.actor == b.actor) return true;
  if (!a.gate || !b.gate || a.gate->signal != b.gate->signal) return false;
  return std::ranges::find_first_of(a.gate->modes, b.gate->modes) == a.gate->modes.end();
}

void CheckSoleWriter(const std::vector<Draft::Mention>& writers, const std::string& what, Draft& draft) {
  const Plan& plan = draft.plan;
  for (auto writer = writers.begin(); writer != writers.end(); ++writer) {
    const TaskPlan& task = plan.tasks[writer->task];
    const auto rival = std::find_if(writers.begin(), writer, [&](const Draft::Mention& earlier) {
      const TaskPlan& other = plan.tasks[earlier.task];
      return !NeverTogether(other, task) &&
             std::ranges::count(plan.actors[task.actor].replicas, other.actor) == 0;
    });
    if (rival == writer) continue;
    draft.diagnostics.Error(
        writer->where,
        fmt::format("{} has two producers, '{}' and '{}' (at {}); it can have one at a time", what,
                    plan.actors[task.actor].name, plan.actors[plan.tasks[rival->task].actor].name,
                    draft.diagnostics.Place(rival->where)));
  }
}

const Output& OutputTo(const TaskPlan& task, Index signal) {
  return *std::ranges::find(task.signal_outputs, signal, &Output::target);
}

void LinkProducers(Index index, Draft& draft) {
  Plan& plan = draft.plan;
  SignalPlan& signal = plan.signals[index];
  const Draft::Signal& notes = draft.signals[index];
  CheckSoleWriter(notes.writers, fmt::format("signal '{}'", signal.name), draft);
  for (const Draft::Mention& writer : notes.writers) {
    const TaskPlan& task = plan.tasks[writer.task];
    const bool scheduled = OutputTo(task, index).at_slot != kNoIndex;
    if (signal.producers.empty()) {
      signal.transaction = task.transaction;
      signal.scheduled = scheduled;
    } else if (scheduled != signal.scheduled) {
      draft.diagnostics.Error(
          writer.where,
          fmt::format("signal '{}' must have 'at' wherever it is written, or nowhere", signal.name));
    } else if (plan.StartsOnArrival(task) != plan.StartsOnArrival(plan.tasks[signal.producers.front()])) {
      draft.diagnostics.Error(
          writer.where,
          fmt::format(
              "signal '{}' comes from a transaction with release: arrival, so no step can write it too",
              signal.name));
    }
    signal.producers.push_back(writer.task);
  }
  for (const Draft::Mention& reader : notes.readers) signal.readers.push_back(reader.task);
  if (signal.note) {
    const ChannelPlan& channel = plan.channels[signal.note->about];
    if (!channel.driven && draft.diagnostics.ok())
      draft.diagnostics.Error(notes.readers.front().where, fmt::format("no actor writes '{}'", channel.name));
    return;
  }
  // An earlier error may be what hides the producer.
  if (notes.writers.empty() && !notes.readers.empty() && draft.diagnostics.ok()) {
    draft.diagnostics.Error(notes.readers.front().where,
                            fmt::format("signal '{}' is read, but no actor produces it", signal.name));
  }
  for (std::size_t i = 0; i < signal.variables.size() && !notes.writers.empty(); ++i) {
    if (!notes.assigned[i])
      draft.Warn(signal.where, fmt::format("no actor sets '{}.{}', so it keeps its initial value",
                                           signal.name, signal.variables[i].name));
  }
  if (notes.writers.empty())
    draft.Warn(signal.where, fmt::format("no actor produces signal '{}'", signal.name));
}

// `seen` holds the members before this one. Those that it waits for are no longer terminal.
void ChainMember(TaskPlan& member, const std::vector<bool>& seen, Draft& draft) {
  for (SignalInput& input : member.signal_inputs) {
    for (const Draft::Mention& writer : draft.signals[input.signal].writers) {
      TaskPlan& producer = draft.plan.tasks[writer.task];
      if (producer.transaction != member.transaction || !seen[writer.task]) continue;
      input.chained = true;
      producer.terminal = !producer.channel_outputs.empty();
      const Output& output = OutputTo(producer, input.signal);
      if (output.when_slot == kNoIndex && output.at_slot == kNoIndex) continue;
      draft.diagnostics.Error(writer.where,
                              fmt::format("'{}' waits for signal '{}' in every instance, so it can have no "
                                          "'when' or 'at'; send the condition or the instant as a variable",
                                          member.name, draft.plan.signals[input.signal].name));
    }
  }
}

}  // namespace

void LinkTasks(Draft& draft) {
  Plan& plan = draft.plan;
  for (Index signal = 0; signal < plan.signals.size(); ++signal) LinkProducers(signal, draft);
  for (Index channel = 0; channel < plan.channels.size(); ++channel) {
    CheckSoleWriter(draft.channels[channel].writers, fmt::format("'{}'", plan.channels[channel].name), draft);
  }
  std::vector<bool> seen(plan.tasks.size());
  for (TransactionPlan& transaction : plan.transactions) {
    std::vector<Index>& members = transaction.members;
    for (const Index listed : std::exchange(members, {})) {
      if (listed == kNoIndex) continue;
      const std::size_t first = members.size();
      members.push_back(listed);
      for (const Index replica : plan.actors[plan.tasks[listed].actor].replicas) {
        if (replica != plan.tasks[listed].actor) members.push_back(plan.actors[replica].tasks.front());
      }
      for (const Index member : std::span(members).subspan(first)) {
        plan.tasks[member].terminal = true;
        ChainMember(plan.tasks[member], seen, draft);
      }
      for (const Index member : std::span(members).subspan(first)) seen[member] = true;
    }
  }
}

}  // namespace takt
