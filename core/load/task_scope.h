#pragma once

#include <map>
#include <string>

#include "core/blocks/network_builder.h"
#include "core/load/draft.h"
#include "core/st/scope.h"

namespace takt {

// An actor's blocks, of all its steps, by name.
using ActorBlocks = std::map<std::string, NetworkBuilder*>;

// What names mean in one task's expressions. Naming a signal or a device makes it an input of the task.
class TaskScope final : public st::Scope {
 public:
  TaskScope(Draft& draft, Index task, const ActorBlocks& blocks)
      : draft_(draft), task_(task), blocks_(blocks) {}

  std::optional<st::Symbol> Variable(const st::Name& name) override;
  std::optional<st::Symbol> Ask(st::Query query, const st::Name& signal) override;

  // A signal, or a device input that raises events.
  void AddTrigger(const Item& trigger);
  void InheritBirth(const Item& signal);

 private:
  std::optional<st::Symbol> AskOfReading(st::Query query, Index device, const st::Name& name);
  std::optional<st::Symbol> AskOfOutput(st::Query query, Index device, const st::Name& name);
  Index InputOf(Index signal, Location where);
  ChannelInput* ChannelInputOf(Index device, const std::string& channel, Location where);
  st::Symbol Slot(Index& slot, Type type);
  void ReportUnknown(const st::Name& name);
  TaskPlan& task() { return draft_.plan.tasks[task_]; }

  Draft& draft_;
  Index task_;
  const ActorBlocks& blocks_;
  std::map<Index, Index> inputs_;  // by signal
};

}  // namespace takt
