#include <fmt/core.h>

#include <map>
#include <set>
#include <tuple>

#include "cli/command.h"
#include "core/text.h"

namespace takt::cli {
namespace {

// A label, in which a line feed is a new line and all else stays text.
std::string DotString(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c == '\n' ? "\\n" : c == '&' ? "&amp;" : std::string(1, c);
  }
  return quoted + '"';
}

std::string ActorLabel(const Plan& plan, const ActorPlan& actor) {
  const TaskPlan& task = plan.tasks[actor.tasks.front()];
  std::string timing =
      task.release == Release::kEvent ? "on an event" : "every " + FormatDuration(task.period);
  if (actor.tasks.size() > 1) {
    timing += fmt::format(", {} steps", actor.tasks.size());
  } else if (task.deadline != task.period) {
    timing += task.deadline ? ", deadline " + FormatDuration(*task.deadline) : ", no deadline";
  }
  return actor.name + "\n" +
         (task.transaction == kNoIndex ? "" : plan.transactions[task.transaction].name + "\n") + timing;
}

struct DotEdge {
  std::string from;
  std::string to;
  std::string style;

  friend auto operator<=>(const DotEdge&, const DotEdge&) = default;
};

// With the names that travel along each.
std::map<DotEdge, std::set<std::string>> DotEdges(const Plan& plan) {
  std::map<DotEdge, std::set<std::string>> edges;
  for (const TaskPlan& task : plan.tasks) {
    const std::string actor = fmt::format("actor{}", task.actor);
    const auto add_signal = [&](Index signal, const char* style) {
      for (const Index producer : plan.signals[signal].producers)
        edges[{fmt::format("actor{}", plan.tasks[producer].actor), actor, style}].insert(
            plan.signals[signal].name);
      if (const std::optional<Note>& note = plan.signals[signal].note) {
        const ChannelPlan& channel = plan.channels[note->about];
        edges[{fmt::format("device{}", channel.device), actor, "dashed"}].insert("applied(" + channel.name +
                                                                                 ")");
      }
    };
    const auto add_channel = [&](Index index, const char* style) {
      const ChannelPlan& channel = plan.channels[index];
      const DevicePlan& owner = plan.devices[channel.device];
      const std::string device = fmt::format("device{}", channel.device);
      edges[channel.output ? DotEdge{actor, device, style} : DotEdge{device, actor, style}].insert(
          channel.name.substr(owner.name.size() + 1));
    };
    for (const SignalInput& input : task.signal_inputs)
      add_signal(input.signal, input.chained || input.triggers ? "bold" : "solid");
    if (task.gate) add_signal(task.gate->signal, "dashed");
    for (const ChannelInput& input : task.channel_inputs)
      add_channel(input.channel, input.triggers ? "bold" : "solid");
    for (const Output& output : task.channel_outputs) add_channel(output.target, "solid");
  }
  return edges;
}

int RunGraph(const Invocation& invocation) {
  const std::shared_ptr<const Plan> plan = invocation.Load();
  fmt::print(
      "digraph {{\n  graph [label={}, labelloc=t, rankdir=LR, fontname=Helvetica];\n"
      "  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=Helvetica, fontsize=11];\n"
      "  edge [fontname=Helvetica, fontsize=10];\n",
      DotString(plan->name));
  for (Index index = 0; index < plan->nodes.size(); ++index) {
    const NodePlan& node = plan->nodes[index];
    fmt::print("  subgraph cluster{} {{\n    graph [label={}, style=filled, color=\"#e9edf3\"];\n", index,
               DotString(node.name));
    for (const Index device : node.devices) {
      fmt::print("    device{} [label={}, shape=component, style=filled, fillcolor=\"#fdeecf\"];\n", device,
                 DotString(plan->devices[device].name + "\n" + plan->devices[device].driver));
    }
    for (const Index actor : node.actors)
      fmt::print("    actor{} [label={}];\n", actor, DotString(ActorLabel(*plan, plan->actors[actor])));
    fmt::print("  }}\n");
  }
  for (const auto& [edge, names] : DotEdges(*plan)) {
    fmt::print("  {} -> {} [label={}, style={}];\n", edge.from, edge.to,
               DotString(Join({names.begin(), names.end()}, "\n")), edge.style);
  }
  fmt::print("}}\n");
  return kExitGood;
}

Command DescribeGraph() {
  return {"graph",
          "Print the network of actors for Graphviz",
          {{"FILE", "", "The system file", true}},
          RunGraph,
          "A bold arrow releases its reader, and a dashed one switches its mode.\n\n"
          "Example:\n  takt graph examples/dc_motor.yaml | dot -Tsvg > motor.svg"};
}

const Registration kGraphRegistration(DescribeGraph);

}  // namespace
}  // namespace takt::cli
