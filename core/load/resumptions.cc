// Finds the blocks whose output reaches a device unchanged, so that they can go on from its safe value.
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include "core/load/flow.h"
#include "core/load/notes.h"
#include "core/load/sections.h"

namespace takt {
namespace {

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
    fed.output->outrun = fed.output->outrun || CanRunBefore(plan, plan.tasks[task], *fed.task);
  }
  plan.tasks[task].resumptions.push_back(std::move(resumption));
}

// A task that tracks an output of another actor learns of a lapse late, and its answer takes time too.
void PlanDwell(const TaskPlan& task, Draft& draft) {
  Plan& plan = draft.plan;
  for (const SignalInput& input : task.signal_inputs) {
    const std::optional<Note>& note = plan.signals[input.signal].note;
    if (!note || std::ranges::count(plan.actors[task.actor].channels, note->about) > 0) continue;
    const Duration round_trip = 4 * SamplesOf(note->about, draft).period +
                                plan.bus.max_delay.value_or(Duration::zero()) + task.period +
                                task.expiry.value_or(Duration::zero());
    plan.channels[note->about].dwell = std::max(plan.channels[note->about].dwell, round_trip);
  }
}

// These two are empty if there is nothing to say.
std::string AdviceOnPath(const Draft& draft, Index channel) {
  if (channel == kNoIndex) return {};
  const auto steadily = [&](const Draft::Mention& writer) {
    const TaskPlan& task = draft.plan.tasks[writer.task];
    return !IsRegular(task) ||
           IsSteady(task, *std::ranges::find(task.channel_outputs, channel, &Output::target));
  };
  return fmt::format(
      "does not resume from the safe value of '{0}', since its path there is not plain; wire its input "
      "`track` to "
      "`NOT driven({0})`, and `track_value` to what gives `applied({0})`{1}",
      draft.plan.channels[channel].name,
      std::ranges::all_of(draft.channels[channel].writers, steadily)
          ? ""
          : ", unless the output would then never be written");
}

std::string AdviceOnSharing(const Plan& plan, const TaskPlan& task, const std::vector<FedOutput>& outputs) {
  for (const FedOutput& fed : outputs) {
    const Index channel = fed.output->target;
    const std::string& name = plan.channels[channel].name;
    const FedOutput& first = outputs.front();
    if (fed.task->actor != first.task->actor && channel != first.output->target) {
      return fmt::format(
          "resumes only when both '{}' and '{}' have been safe, and one of them alone comes back with a "
          "step; "
          "put a `rate_limit` before each",
          plan.channels[first.output->target].name, name);
    }
    const auto is_heir = [&](const TaskPlan& other) {
      return other.actor != fed.task->actor &&
             std::ranges::count(other.channel_outputs, channel, &Output::target) > 0 &&
             std::ranges::count(outputs, &other, &FedOutput::task) == 0;
    };
    if (fed.task->gate && fed.output->outrun && task.actor != fed.task->actor &&
        std::ranges::any_of(plan.tasks, is_heir)) {
      return fmt::format(
          "runs on while another mode drives '{0}'; wire its input `track` to that mode, and `track_value` "
          "to "
          "`applied({0})`",
          name);
    }
  }
  return {};
}

// `outputs` get its value unchanged, and `channel`, unless it is kNoIndex, depends on it.
void PlanBlock(const Wiring::Resumable& block, const std::vector<FedOutput>& outputs, Index channel,
               Draft& draft) {
  Plan& plan = draft.plan;
  const TaskPlan& task = plan.tasks[block.task];
  const auto is_first = [&](const FedOutput& one) {
    return SafeNumber(plan, one) == SafeNumber(plan, outputs.front());
  };
  const bool plain = !outputs.empty() && !block.in_a_mode && task.guard_slot == kNoIndex &&
                     std::ranges::all_of(outputs, is_first);
  if (plain) Resume(block, outputs, draft);
  if (!plain && block.tracks) PlanDwell(task, draft);
  const ActorPlan& actor = plan.actors[task.actor];
  if (block.tracks || CopiesOf(plan, task.actor).front() != task.actor) return;
  const std::string advice = plain ? AdviceOnSharing(plan, task, outputs) : AdviceOnPath(draft, channel);
  if (!advice.empty())
    plan.advice.push_back(
        fmt::format("{}: '{}.{}' {}", draft.diagnostics.Place(block.where), actor.name, block.name, advice));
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
      for (const Flow::Source& source : flow.PlainSourcesOf(flow.Slot(task.actor, output.slot), true))
        fed[source.slot].push_back({&task, &output, source});
    }
  }
  for (Index actor = 0; actor < draft.wirings.size(); ++actor) {
    for (const Wiring::Resumable& block : draft.wirings[actor].blocks) {
      const Index slot = flow.Slot(actor, block.out);
      if (IsRegular(plan.tasks[block.task])) PlanBlock(block, fed[slot], flow.ChannelFedBy(slot), draft);
    }
  }
  TraceOrigins(plan, flow);
}

}  // namespace takt
