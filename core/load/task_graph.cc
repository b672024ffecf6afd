#include "core/load/task_graph.h"

#include <algorithm>

#include "core/text.h"

namespace takt {

TaskGraph TriggerGraph(const Plan& plan, bool at_once) {
  TaskGraph released(plan.tasks.size());
  for (Index index = 0; index < plan.tasks.size(); ++index) {
    for (const SignalInput& input : plan.tasks[index].signal_inputs) {
      const SignalPlan& signal = plan.signals[input.signal];
      for (const Index producer : signal.producers) {
        if (input.triggers && !(at_once && (plan.tasks[producer].deadline || signal.scheduled)))
          released[producer].push_back(index);
      }
    }
  }
  return released;
}

std::vector<Index> CausalOrder(const TaskGraph& graph) {
  std::vector<Index> causes(graph.size());
  for (const std::vector<Index>& effects : graph) {
    for (const Index task : effects) ++causes[task];
  }
  std::vector<Index> order;
  for (Index task = 0; task < graph.size(); ++task) {
    if (causes[task] == 0) order.push_back(task);
  }
  for (std::size_t next = 0; next < order.size(); ++next) {
    for (const Index task : graph[order[next]]) {
      if (--causes[task] == 0) order.push_back(task);
    }
  }
  return order;
}

std::vector<Index> FindCycle(const TaskGraph& graph) {
  std::vector<bool> settled(graph.size());
  for (const Index task : CausalOrder(graph)) settled[task] = true;
  std::vector<Index> cause(graph.size(), kNoIndex);
  Index task = kNoIndex;
  for (Index producer = 0; producer < graph.size(); ++producer) {
    for (const Index effect : graph[producer]) {
      if (!settled[producer]) cause[task = effect] = producer;
    }
  }
  if (task == kNoIndex) return {};
  for (std::size_t i = 0; i < cause.size(); ++i) task = cause[task];  // now it is on the cycle
  std::vector<Index> cycle{task, cause[task]};
  while (cycle.back() != task) cycle.push_back(cause[cycle.back()]);
  std::ranges::reverse(cycle);
  return cycle;
}

std::string PathText(const Plan& plan, const std::vector<Index>& path) {
  constexpr std::size_t kMostNamed = 8;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < path.size(); ++i) {
    if (i < kMostNamed || i + 1 == path.size()) {
      names.push_back(plan.tasks[path[i]].name);
    } else if (i == kMostNamed) {
      names.emplace_back("...");
    }
  }
  return Join(names, " -> ");
}

TaskGraph Reversed(const TaskGraph& graph) {
  TaskGraph reversed(graph.size());
  for (Index from = 0; from < graph.size(); ++from) {
    for (const Index to : graph[from]) reversed[to].push_back(from);
  }
  return reversed;
}

// Kosaraju's algorithm, with stacks of its own, since a ring may have thousands of actors.
std::vector<Index> Components(const TaskGraph& graph) {
  std::vector<Index> finished;
  std::vector<std::size_t> followed(graph.size());
  std::vector<bool> seen(graph.size());
  std::vector<Index> stack;
  for (Index root = 0; root < graph.size(); ++root) {
    if (!seen[root]) stack.push_back(root);
    while (!stack.empty()) {
      const Index task = stack.back();
      seen[task] = true;
      if (followed[task] == graph[task].size()) {
        finished.push_back(task);
        stack.pop_back();
      } else if (const Index next = graph[task][followed[task]++]; !seen[next]) {
        stack.push_back(next);
      }
    }
  }
  const TaskGraph reversed = Reversed(graph);
  std::vector<Index> component(graph.size(), kNoIndex);
  std::ranges::reverse(finished);
  for (const Index root : finished) {
    for (stack = {root}; !stack.empty();) {
      const Index task = stack.back();
      stack.pop_back();
      if (component[task] != kNoIndex) continue;
      component[task] = root;
      stack.insert(stack.end(), reversed[task].begin(), reversed[task].end());
    }
  }
  return component;
}

std::vector<bool> WithinCycles(const TaskGraph& graph) {
  const TaskGraph reversed = Reversed(graph);
  std::vector<bool> within(graph.size(), true);
  for (const Index task : CausalOrder(graph)) within[task] = false;
  for (const Index task : CausalOrder(reversed)) within[task] = false;
  return within;
}

}  // namespace takt
