#include "core/apply/succession.h"

#include <algorithm>
#include <tuple>
#include <unordered_map>

namespace takt {
namespace {

using BlockState = MemoryLayout::BlockState;

bool IsSameSignal(const Succession& s, Index signal, Index was) {
  return s.back.signals[signal] == was && s.back.from.signals[signal].shape == s.back.to.signals[was].shape;
}

bool IsSameChannel(const Succession& s, Index channel, Index was) {
  return s.back.channels[channel] == was && s.same_device[s.back.from.channels[channel].device];
}

bool HasSameGate(const Succession& s, const TaskPlan& task, const TaskPlan& was) {
  if (!task.gate || !was.gate) return !task.gate && !was.gate;
  return IsSameSignal(s, task.gate->signal, was.gate->signal) && task.gate->modes == was.gate->modes;
}

// Whether the jobs of one make sense to the other.
bool HasSameInterface(const Succession& s, const TaskPlan& task, const TaskPlan& was) {
  const auto timing = [](const TaskPlan& t) {
    return std::tie(t.name, t.release, t.period, t.offset, t.deadline, t.expiry, t.queue);
  };
  const auto same_signal = [&](const SignalInput& a, const SignalInput& b) {
    return IsSameSignal(s, a.signal, b.signal) && a.chained == b.chained && a.triggers == b.triggers;
  };
  const auto same_reading = [&](const ChannelInput& a, const ChannelInput& b) {
    return IsSameChannel(s, a.channel, b.channel) && a.triggers == b.triggers;
  };
  const auto same_write = [&](const Output& a, const Output& b) {
    return IsSameChannel(s, a.target, b.target);
  };
  return timing(task) == timing(was) && s.back.from.StartsOnArrival(task) == s.back.to.StartsOnArrival(was) &&
         HasSameGate(s, task, was) &&
         std::ranges::equal(task.signal_inputs, was.signal_inputs, same_signal) &&
         std::ranges::equal(task.channel_inputs, was.channel_inputs, same_reading) &&
         std::ranges::equal(task.channel_outputs, was.channel_outputs, same_write);
}

// A block's parameters are valid together, so it takes either all of the file's or none.
void MatchParameters(const MemoryLayout& layout, const BlockState& block, const MemoryLayout& was,
                     const BlockState& namesake, Succession::Actor& kept) {
  const auto same = [&](Index a, Index b) {
    const Parameter& now = layout.parameters[a];
    const Parameter& then = was.parameters[b];
    return now.name == then.name && now.type == then.type &&
           layout.initial[now.slot] == was.initial[then.slot];
  };
  if (!std::ranges::equal(block.parameters, namesake.parameters, same)) return;
  for (std::size_t i = 0; i < block.parameters.size(); ++i)
    kept.parameters.emplace_back(block.parameters[i], namesake.parameters[i]);
}

void MatchBlocks(const MemoryLayout& layout, const MemoryLayout& was, Succession::Actor& kept) {
  std::unordered_map<std::string_view, const BlockState*> known;
  for (const BlockState& block : was.blocks) known[block.name] = &block;
  for (const BlockState& block : layout.blocks) {
    const auto found = known.find(block.name);
    if (found == known.end()) continue;
    const BlockState& namesake = *found->second;
    if (block.digest != namesake.digest || block.slots.size() != namesake.slots.size()) {
      kept.fresh_blocks.push_back(block.name);
      continue;
    }
    for (std::size_t i = 0; i < block.slots.size(); ++i)
      kept.slots.emplace_back(block.slots[i], namesake.slots[i]);
    MatchParameters(layout, block, was, namesake, kept);
  }
}

Succession::Actor MatchActor(const Succession& s, Index index) {
  const Plan& plan = s.back.from;
  const Plan& before = s.back.to;
  const ActorPlan& actor = plan.actors[index];
  const Index namesake = s.back.actors[index];
  if (namesake == kNoIndex || s.back.nodes[actor.node] != before.actors[namesake].node) return {};
  const ActorPlan& was = before.actors[namesake];
  Succession::Actor kept{namesake};
  kept.keeps_jobs = std::ranges::equal(actor.tasks, was.tasks, [&](Index task, Index old) {
    return HasSameInterface(s, plan.tasks[task], before.tasks[old]);
  });
  MatchBlocks(actor.memory, was.memory, kept);
  kept.unchanged =
      kept.keeps_jobs && actor.digest == was.digest && actor.memory.initial == was.memory.initial &&
      kept.fresh_blocks.empty() &&
      std::ranges::equal(actor.memory.blocks, was.memory.blocks, {}, &BlockState::slots, &BlockState::slots);
  if (kept.unchanged) kept.slots.clear();
  return kept;
}

// An output must not stand if nothing is sure to write it again, or to count the misses that make it safe.
void FindKeptOutputs(Succession& s) {
  const Plan& plan = s.back.from;
  for (const TaskPlan& task : plan.tasks) {
    const Succession::Actor& kept = s.actors[task.actor];
    const bool steady = (task.release == Release::kPeriodic || task.release == Release::kMember) &&
                        !task.gate && !task.guard &&
                        (kept.before != kNoIndex || plan.actors[task.actor].startup == Duration::zero());
    for (const Output& output : task.channel_outputs) {
      const Index was = s.back.channels[output.target];
      if (was == kNoIndex || !IsSameChannel(s, output.target, was) || !s.back.to.channels[was].driven)
        continue;
      s.retired[was] = false;
      const bool stands =
          kept.before != kNoIndex && std::ranges::count(plan.actors[task.actor].standing, output.target) > 0;
      if (kept.keeps_jobs || stands || (steady && output.when_slot == kNoIndex && output.at_slot == kNoIndex))
        s.keeps_output[output.target] = true;
    }
  }
}

}  // namespace

Succession::Succession(const Plan& before, const Plan& after)
    : back(after, before),
      forward(before, after),
      keeps_output(after.channels.size()),
      drops_jobs(before.actors.size(), true) {
  for (Index device = 0; device < after.devices.size(); ++device) {
    const Index was = back.devices[device];
    same_device.push_back(was != kNoIndex && before.devices[was].digest == after.devices[device].digest &&
                          before.devices[was].node == back.nodes[after.devices[device].node]);
  }
  for (Index signal = 0; signal < after.signals.size(); ++signal) {
    Pairs& pairs = variables.emplace_back();
    for (Index i = 0; back.signals[signal] != kNoIndex && i < after.signals[signal].variables.size(); ++i) {
      if (const Index was = back.VariableOf(signal, i); was != kNoIndex) pairs.emplace_back(i, was);
    }
  }
  for (Index actor = 0; actor < after.actors.size(); ++actor) {
    actors.push_back(MatchActor(*this, actor));
    if (actors.back().keeps_jobs) drops_jobs[actors.back().before] = false;
  }
  for (const ChannelPlan& channel : before.channels) retired.push_back(channel.driven);
  FindKeptOutputs(*this);
}

}  // namespace takt
