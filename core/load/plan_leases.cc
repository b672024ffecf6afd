// What Leases needs to know of each actor's outputs.
#include <algorithm>
#include <map>
#include <set>

#include "core/load/sections.h"

namespace takt {
namespace {

struct ChannelUse {
  bool at_startup = false;
  bool regularly = false;
  bool steadily = false;  // in every period
};

// Their producers may begin with the same mode.
Duration ModeLeadOf(const Plan& plan, const ActorPlan& actor) {
  Duration lead{};
  for (const Index index : actor.tasks) {
    const TaskPlan& step = plan.tasks[index];
    if (step.release != Release::kStartup || !step.gate) continue;
    for (const SignalInput& input : step.signal_inputs) {
      const SignalPlan& signal = plan.signals[input.signal];
      for (const Index producer : signal.producers) {
        const TaskPlan& source = plan.tasks[producer];
        if (!source.gate || !signal.max_age || source.actor == step.actor) continue;
        const Duration first = plan.actors[source.actor].startup + source.offset + source.period +
                               source.expiry.value_or(Duration::zero()) + signal.transit;
        lead = std::max(lead, first - step.offset);
      }
    }
  }
  return lead;
}

// What good() has tested in the guard of an outer step, the inner ones need not test again.
void ExtendTests(Plan& plan, ActorPlan& actor) {
  std::set<Index> tested;
  for (const Index index : actor.tasks) {
    TaskPlan& task = plan.tasks[index];
    for (ChannelInput& input : task.channel_inputs) {
      if (input.tested()) {
        tested.insert(input.channel);
      } else if (task.guard_slot != kNoIndex && tested.contains(input.channel)) {
        input.good_slot = actor.memory.Allocate();
      }
    }
  }
}

}  // namespace

void PlanLeases(Draft& draft) {
  Plan& plan = draft.plan;
  for (ActorPlan& actor : plan.actors) {
    actor.mode_lead = ModeLeadOf(plan, actor);
    ExtendTests(plan, actor);
    std::map<Index, ChannelUse> uses;
    for (const Index index : actor.tasks) {
      const TaskPlan& task = plan.tasks[index];
      for (const Output& output : task.channel_outputs) {
        if (!uses.contains(output.target)) actor.channels.push_back(output.target);
        ChannelUse& use = uses[output.target];
        use.at_startup = use.at_startup || task.release == Release::kStartup;
        use.regularly = use.regularly || IsRegular(task);
        use.steadily = use.steadily || (task.recurs && IsSteady(task, output));
      }
    }
    std::ranges::copy_if(actor.channels, std::back_inserter(actor.standing),
                         [&](Index channel) { return uses[channel].at_startup && !uses[channel].regularly; });
    // What the start-up wrote goes safe together with the other outputs, if there are any.
    const bool alone = std::ranges::none_of(uses, [](const auto& use) { return use.second.regularly; });
    for (const Index index : actor.tasks) {
      TaskPlan& task = plan.tasks[index];
      task.upholds_standing = !actor.standing.empty() && (alone || !task.channel_outputs.empty());
      for (Output& output : task.channel_outputs) output.one_off = !uses[output.target].steadily;
    }
  }
}

}  // namespace takt
