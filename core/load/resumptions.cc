// Finds the blocks whose output reaches a device unchanged, so that they can go on from its safe value.
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "core/load/notes.h"
#include "core/load/sections.h"

namespace takt {
namespace {

// How many slots the search from one output visits at most.
constexpr std::size_t kMostVisited = 256;

// The slots of all actors' memories, numbered through, and where each gets its value.
class Flow {
 public:
  struct Source {
    Index slot = 0;
    Duration latency{};  // at most
    bool by_signal = false;
  };

  explicit Flow(const Draft& draft) : plan_(draft.plan) {
    Index slots = 0;
    for (const ActorPlan& actor : plan_.actors)
      first_.push_back(std::exchange(slots, slots + static_cast<Index>(actor.memory.initial.size())));
    for (Index actor = 0; actor < draft.wirings.size(); ++actor) {
      for (const Wiring::Link& link : draft.wirings[actor].links)
        links_.push_back({Slot(actor, link.to), {Slot(actor, link.from)}, link.plain});
    }
    for (const TaskPlan& task : plan_.tasks) {
      for (const SignalInput& input : task.signal_inputs) LinkSignal(task, input);
    }
    std::ranges::stable_sort(links_, {}, &Link::to);
    fed_channel_.resize(slots, kNoIndex);
    MarkFeeders();
  }

  Index Slot(Index actor, Index slot) const { return first_[actor] + slot; }
  // One that depends on the slot, or kNoIndex.
  Index ChannelFedBy(Index slot) const { return fed_channel_[slot]; }

  // All slots whose values come to `slot` unchanged.
  std::vector<Source> PlainSourcesOf(Index slot) const {
    std::vector<Source> found{{slot}};
    for (std::size_t next = 0; next < found.size() && found.size() < kMostVisited; ++next) {
      for (const Link& link : LinksTo(found[next].slot)) {
        if (link.plain && std::ranges::count(found, link.from.slot, &Source::slot) == 0)
          found.push_back({link.from.slot, found[next].latency + link.from.latency,
                           found[next].by_signal || link.from.by_signal});
      }
    }
    return found;
  }

 private:
  struct Link {
    Index to = 0;
    Source from;
    bool plain = false;
  };

  std::span<const Link> LinksTo(Index slot) const {
    const auto range = std::ranges::equal_range(links_, slot, {}, &Link::to);
    return {range.begin(), range.end()};
  }

  void LinkSignal(const TaskPlan& reader, const SignalInput& input) {
    for (const Index index : plan_.signals[input.signal].producers) {
      const TaskPlan& producer = plan_.tasks[index];
      const Output& output = *std::ranges::find(producer.signal_outputs, input.signal, &Output::target);
      const bool plain = IsRegular(reader) && IsSteady(producer, output);
      // From the producer's release until the last release of the reader that may still have the value
      // before.
      Duration latency{};
      if (!input.chained)
        latency += producer.expiry.value_or(producer.period) + (input.triggers ? Duration{} : reader.period);
      for (Index variable = 0; variable < input.variable_slots.size(); ++variable) {
        if (input.variable_slots[variable] == kNoIndex) continue;
        links_.push_back({Slot(reader.actor, input.variable_slots[variable]),
                          {Slot(producer.actor, output.slot + variable), latency, true},
                          plain});
      }
    }
  }

  void MarkFeeders() {
    std::vector<std::pair<Index, Index>> open;  // a slot and the channel
    for (const TaskPlan& task : plan_.tasks) {
      for (const Output& output : task.channel_outputs)
        open.emplace_back(Slot(task.actor, output.slot), output.target);
    }
    for (std::size_t next = 0; next < open.size(); ++next) {
      const auto [slot, channel] = open[next];
      if (fed_channel_[slot] != kNoIndex) continue;
      fed_channel_[slot] = channel;
      for (const Link& link : LinksTo(slot)) open.emplace_back(link.from.slot, channel);
    }
  }

  const Plan& plan_;
  std::vector<Index> first_;  // of each actor
  std::vector<Link> links_;   // by `to`
  std::vector<Index> fed_channel_;
};

// An output that gets a block's value unchanged.
struct FedOutput {
  const TaskPlan* task;
  Output* output;
  Flow::Source source;
};

Value SafeNumber(const Plan& plan, const FedOutput& fed) {
  const ChannelPlan& channel = plan.channels[fed.output->target];
  return Value::Real(AsNumber(channel.type, channel.safe));
}

bool CanRunBefore(const Plan& plan, const TaskPlan& first, const TaskPlan& second) {
  const auto runs_second = [&](std::int64_t mode) {
    return std::ranges::count(second.gate->modes, mode) > 0;
  };
  return plan.actors[first.actor].startup < plan.actors[second.actor].startup ||
         (second.gate && !(first.gate && first.gate->signal == second.gate->signal &&
                           std::ranges::all_of(first.gate->modes, runs_second)));
}

void Resume(const Wiring::Resumable& block, const std::vector<FedOutput>& outputs, Draft& draft) {
  Plan& plan = draft.plan;
  const Index task = block.task;
  Resumption resumption{{}, SafeNumber(plan, outputs.front()), block.out, block.mark};
  for (const FedOutput& fed : outputs) {
    const Index channel = fed.output->target;
    const bool by_note = fed.source.by_signal;
    resumption.outputs.push_back({channel, by_note});
    if (!by_note) continue;
    const Index note = OutputNote(channel, draft);
    plan.signals[note].note->listeners.push_back(plan.NodeOf(task));
    // The note takes a period, and may wait for the next sample. Then the block runs, and its result travels.
    const Duration sample = SamplesOf(channel, draft).period;
    const Duration settling = (fed.task->release == Release::kEvent || !fed.task->deadline ? 2 : 1) * sample +
                              plan.tasks[task].period + fed.source.latency +
                              fed.task->expiry.value_or(Duration{});
    fed.output->settling = std::max(fed.output->settling, settling);
    fed.output->outrun = fed.output->outrun || CanRunBefore(plan, plan.tasks[task], *fed.task);
  }
  plan.tasks[task].resumptions.push_back(std::move(resumption));
}

}  // namespace

void PlanResumptions(Draft& draft) {
  Plan& plan = draft.plan;
  const auto has_blocks = [](const Wiring& wiring) { return !wiring.blocks.empty(); };
  if (draft.context.before_leases() || std::ranges::none_of(draft.wirings, has_blocks)) return;
  const Flow flow(draft);
  std::map<Index, std::vector<FedOutput>> fed;  // by slot
  for (TaskPlan& task : plan.tasks) {
    for (Output& output : task.channel_outputs) {
      if (!IsSteady(task, output)) continue;
      for (const Flow::Source& source : flow.PlainSourcesOf(flow.Slot(task.actor, output.slot)))
        fed[source.slot].push_back({&task, &output, source});
    }
  }
  for (Index actor = 0; actor < draft.wirings.size(); ++actor) {
    const std::vector<Index>& replicas = plan.actors[actor].replicas;
    for (const Wiring::Resumable& block : draft.wirings[actor].blocks) {
      const std::vector<FedOutput>& outputs = fed[flow.Slot(actor, block.out)];
      const auto is_first = [&](const FedOutput& one) {
        return SafeNumber(plan, one) == SafeNumber(plan, outputs.front());
      };
      const TaskPlan& task = plan.tasks[block.task];
      if (!IsRegular(task)) continue;
      if (!outputs.empty() && !block.in_a_mode && task.guard_slot == kNoIndex &&
          std::ranges::all_of(outputs, is_first)) {
        Resume(block, outputs, draft);
      } else if (const Index channel = flow.ChannelFedBy(flow.Slot(actor, block.out));
                 channel != kNoIndex && (replicas.empty() || replicas.front() == actor)) {
        plan.advice.push_back(fmt::format(
            "{0}: the path from '{1}.{2}' to '{3}' is not plain, so the block does not resume from the safe "
            "value; "
            "wire its input `track` to `NOT driven({3})`, and `track_value` to what gives `applied({3})`",
            draft.diagnostics.Place(block.where), plan.actors[actor].name, block.name,
            plan.channels[channel].name));
      }
    }
  }
}

}  // namespace takt
