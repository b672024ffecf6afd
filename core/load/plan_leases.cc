// What Leases needs to know of each actor's outputs.
#include <algorithm>
#include <map>

#include "core/load/sections.h"

namespace takt {
namespace {

struct ChannelUse {
  bool at_startup = false;
  bool regularly = false;
  bool steadily = false;  // in every period
};

}  // namespace

void PlanLeases(Draft& draft) {
  Plan& plan = draft.plan;
  for (ActorPlan& actor : plan.actors) {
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
