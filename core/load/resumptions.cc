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

// Gives each Output on the way from a block that resumes to its device the Origins of its value.
class OriginTracer {
 public:
  OriginTracer(Plan& plan, const Flow& flow) : plan_(plan), flow_(flow) {
    for (Index task = 0; task < plan.tasks.size(); ++task) {
      const std::vector<Resumption>& resumptions = plan.tasks[task].resumptions;
      for (Index i = 0; i < resumptions.size(); ++i)
        blocks_[flow.Slot(plan.tasks[task].actor, resumptions[i].out_slot)] = {0, task, i};
    }
  }

  void TraceBack(Index task, Output& channel) {
    const std::vector<Flow::Source> sources =
        flow_.PlainSourcesOf(flow_.Slot(plan_.tasks[task].actor, channel.slot), true);
    if (std::ranges::none_of(sources,
                             [this](const Flow::Source& each) { return blocks_.contains(each.slot); }))
      return;
    Trace(task, channel, 0);
    for (const Flow::Source& source : sources) {
      for (const Flow::Link& link : flow_.LinksTo(source.slot)) {
        if (!link.plain || !link.by_signal()) continue;
        const Index signal = plan_.tasks[link.hop.reader].signal_inputs[link.hop.input].signal;
        std::vector<Output>& outputs = plan_.tasks[link.hop.producer].signal_outputs;
        Trace(link.hop.producer, *std::ranges::find(outputs, signal, &Output::target), link.hop.variable);
      }
    }
  }

 private:
  // The Origins of one variable stand together.
  void Trace(Index task, Output& output, Index variable) {
    if (std::ranges::count(output.origins, variable, &Origin::variable) > 0) return;
    const auto add = [&](Origin origin) {
      origin.variable = variable;
      output.origins.push_back(origin);
      if (origin.task != task) plan_.tasks[origin.task].is_origin_of_steps = true;
    };
    for (const Flow::Source& source :
         flow_.PlainSourcesOf(flow_.Slot(plan_.tasks[task].actor, output.slot + variable), false)) {
      if (const auto block = blocks_.find(source.slot); block != blocks_.end()) add(block->second);
      const std::span<const Flow::Link> links = flow_.LinksTo(source.slot);
      const auto read =
          std::ranges::find_if(links, [](const Flow::Link& link) { return link.plain && link.by_signal(); });
      if (read != links.end()) add({0, read->hop.reader, kNoIndex, read->hop.input, read->hop.variable});
    }
  }

  Plan& plan_;
  const Flow& flow_;
  std::map<Index, Origin> blocks_;  // by the slot of their output
};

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
    const std::vector<Index>& replicas = plan.actors[actor].replicas;
    for (const Wiring::Resumable& block : draft.wirings[actor].blocks) {
      const std::vector<FedOutput>& outputs = fed[flow.Slot(actor, block.out)];
      const auto is_first = [&](const FedOutput& one) {
        return SafeNumber(plan, one) == SafeNumber(plan, outputs.front());
      };
      const TaskPlan& task = plan.tasks[block.task];
      if (!IsRegular(task)) continue;
      const bool plain = !outputs.empty() && !block.in_a_mode && task.guard_slot == kNoIndex &&
                         std::ranges::all_of(outputs, is_first);
      if (plain) Resume(block, outputs, draft);
      if (block.tracks) {
        if (!plain) PlanDwell(task, draft);
        continue;
      }
      const std::string advice = plain ? AdviceOnSharing(plan, task, outputs)
                                       : AdviceOnPath(draft, flow.ChannelFedBy(flow.Slot(actor, block.out)));
      if (advice.empty() || (!replicas.empty() && replicas.front() != actor)) continue;
      plan.advice.push_back(fmt::format("{}: '{}.{}' {}", draft.diagnostics.Place(block.where),
                                        plan.actors[actor].name, block.name, advice));
    }
  }
  OriginTracer tracer(plan, flow);
  for (Index task = 0; task < plan.tasks.size(); ++task) {
    for (Output& output : plan.tasks[task].channel_outputs) {
      if (IsSteady(plan.tasks[task], output)) tracer.TraceBack(task, output);
    }
  }
}

}  // namespace takt
