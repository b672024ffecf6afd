// Gives each Output on the way from a block that resumes to its device the Origins of its value.
#include <algorithm>
#include <map>

#include "core/load/flow.h"
#include "core/load/sections.h"

namespace takt {
namespace {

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

void TraceOrigins(Plan& plan, const Flow& flow) {
  OriginTracer tracer(plan, flow);
  for (Index task = 0; task < plan.tasks.size(); ++task) {
    for (Output& output : plan.tasks[task].channel_outputs) {
      if (IsSteady(plan.tasks[task], output)) tracer.TraceBack(task, output);
    }
  }
}

}  // namespace takt
