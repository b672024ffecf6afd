#include "core/load/task_scope.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/load/notes.h"
#include "core/load_budget.h"
#include "core/text.h"

namespace takt {

std::optional<st::Symbol> TaskScope::Variable(const st::Name& name) {
  const std::string& owner = name.parts.front();
  if (const auto block = blocks_.find(owner); block != blocks_.end()) return block->second->Port(name);
  const std::optional<Index> signal = draft_.signal_names.Find(owner);
  const std::optional<Index> device = draft_.device_names.Find(owner);
  if (name.parts.size() != 2 || (!signal && !device)) {
    ReportUnknown(name);
    return std::nullopt;
  }
  if (!signal) {
    ChannelInput* input = ChannelInputOf(*device, name.parts[1], name.where);
    if (input == nullptr) return std::nullopt;
    return Slot(input->slot, draft_.plan.channels[input->channel].type);
  }
  const std::optional<Index> variable = draft_.RequireVariable(*signal, name.parts[1], name.where);
  if (!variable) return std::nullopt;
  const Index input = InputOf(*signal, name.where);
  return Slot(task().signal_inputs[input].variable_slots[*variable],
              draft_.plan.signals[*signal].variables[*variable].type);
}

std::optional<st::Symbol> TaskScope::Ask(st::Query query, const st::Name& signal) {
  if (query == st::Query::kNow) return st::Symbol{Type::kTime, MemoryLayout::kNowSlot};
  if (query == st::Query::kDt) return st::Symbol{Type::kTime, MemoryLayout::kDtSlot};
  const std::string& name = signal.parts.front();
  const bool is_device = draft_.device_names.Find(name).has_value();
  if (query >= st::Query::kGood && !is_device && draft_.signal_names.Find(name)) {
    draft_.diagnostics.Error(
        signal.where,
        fmt::format("'{0}' is a signal, and this function is for a device's channel; ask stale({0})", name));
    return std::nullopt;
  }
  const bool of_reading =
      query == st::Query::kStale || query == st::Query::kAge || query == st::Query::kBirth;
  if (query < st::Query::kGood && !of_reading && is_device && !draft_.signal_names.Find(name)) {
    draft_.diagnostics.Error(signal.where,
                             fmt::format("'{}' is a device, and this function is for a signal; "
                                         "of a channel ask good(), age(), birth(), driven() or applied()",
                                         name));
    return std::nullopt;
  }
  if (query >= st::Query::kGood || (of_reading && is_device)) {
    const auto device = draft_.device_names.Require(signal.parts.front(), signal.where, draft_.diagnostics);
    if (!device) return std::nullopt;
    if (signal.parts.size() != 2) {
      ReportUnknown(signal);
      return std::nullopt;
    }
    return query >= st::Query::kDriven ? AskOfOutput(query, *device, signal)
                                       : AskOfReading(query, *device, signal);
  }
  const std::optional<Index> index =
      draft_.signal_names.Require(signal.parts.front(), signal.where, draft_.diagnostics);
  // A variable stands for its signal.
  if (!index || (signal.parts.size() > 1 &&
                 !draft_.RequireVariable(*index, Join({signal.parts.begin() + 1, signal.parts.end()}, "."),
                                         signal.where))) {
    return std::nullopt;
  }
  const Index number = InputOf(*index, signal.where);
  SignalInput& input = task().signal_inputs[number];
  switch (query) {
    case st::Query::kAge:
      return Slot(input.age_slot, Type::kTime);
    case st::Query::kBirth:
      return Slot(input.birth_slot, Type::kTime);
    case st::Query::kUpdated:
      return Slot(input.updated_slot, Type::kTime);
    case st::Query::kStale:
      return Slot(input.stale_slot, Type::kBool);
    default:
      return Slot(input.fresh_slot, Type::kBool);
  }
}

std::optional<st::Symbol> TaskScope::AskOfReading(st::Query query, Index device, const st::Name& name) {
  ChannelInput* input = ChannelInputOf(device, name.parts[1], name.where);
  if (input == nullptr) return std::nullopt;
  if (query == st::Query::kGood) return Slot(input->good_slot, Type::kBool);
  if (query == st::Query::kStale) return Slot(input->stale_slot, Type::kBool);
  const st::Symbol birth = Slot(input->birth_slot, Type::kTime);
  return query == st::Query::kBirth ? birth : Slot(input->age_slot, Type::kTime);
}

// All but the output's own writer get the answers in a note, so that they do not depend on where the task
// runs.
std::optional<st::Symbol> TaskScope::AskOfOutput(st::Query query, Index device, const st::Name& name) {
  const std::optional<Index> channel = draft_.RequireChannel(device, name.parts[1], name.where);
  if (!channel) return std::nullopt;
  if (!draft_.plan.channels[*channel].output) {
    draft_.diagnostics.Error(name.where, fmt::format("'{0}' is read by actors, and not driven; ask good({0})",
                                                     draft_.plan.channels[*channel].name));
    return std::nullopt;
  }
  const Index number = InputOf(OutputNote(*channel, draft_), name.where);
  SignalInput& input = task().signal_inputs[number];
  if (query == st::Query::kApplied)
    return Slot(input.variable_slots[Note::kApplied], draft_.plan.channels[*channel].type);
  Slot(input.stale_slot, Type::kBool);
  return Slot(input.variable_slots[Note::kDriven], Type::kBool);
}

void TaskScope::AddTrigger(const Item& trigger) {
  const std::optional<std::string> name = ReadText(&trigger, draft_.diagnostics);
  if (!name) return;
  const std::size_t dot = name->find('.');
  const std::string owner = name->substr(0, dot);
  if (dot == std::string::npos || draft_.signal_names.Find(owner)) {
    if (const auto signal = draft_.signal_names.Require(*name, trigger.where, draft_.diagnostics)) {
      const Index input = InputOf(*signal, trigger.where);
      task().signal_inputs[input].triggers = true;
    }
    return;
  }
  const std::optional<Index> device = draft_.device_names.Require(owner, trigger.where, draft_.diagnostics);
  ChannelInput* input = device ? ChannelInputOf(*device, name->substr(dot + 1), trigger.where) : nullptr;
  if (input == nullptr) return;
  input->triggers = true;
  const Draft::Channel& channel = draft_.channels[input->channel];
  if (!draft_.plan.channels[input->channel].raises_events) {
    draft_.diagnostics.Error(
        trigger.where,
        fmt::format("'{}' raises no events, so it cannot be a trigger; read it with a period", *name));
  } else if (channel.simulated && !channel.simulates_events) {
    draft_.diagnostics.Error(trigger.where, fmt::format("'{}' raises no events in the device's sim", *name));
  }
}

void TaskScope::InheritBirth(const Item& signal) {
  if (const auto index = draft_.signal_names.Require(&signal, draft_.diagnostics)) {
    const Index input = InputOf(*index, signal.where);
    task().birth_from = input;
  }
}

Index TaskScope::InputOf(Index signal, Location where) {
  std::vector<SignalInput>& inputs = task().signal_inputs;
  const auto [entry, added] = inputs_.emplace(signal, static_cast<Index>(inputs.size()));
  if (added) {
    LoadBudget::Charge(draft_.plan.signals[signal].variables.size() * sizeof(Index), where);
    inputs.push_back(
        {.signal = signal,
         .variable_slots = std::vector<Index>(draft_.plan.signals[signal].variables.size(), kNoIndex)});
    draft_.signals[signal].readers.push_back({task_, where});
  }
  return entry->second;
}

ChannelInput* TaskScope::ChannelInputOf(Index device, const std::string& channel, Location where) {
  const std::optional<Index> index = draft_.RequireChannel(device, channel, where);
  if (!index) return nullptr;
  const std::string& name = draft_.plan.channels[*index].name;
  if (draft_.plan.channels[*index].output) {
    draft_.diagnostics.Error(
        where, fmt::format(
                   "'{0}' is written by actors and cannot be read; applied({0}) gives what it was last given",
                   name));
    return nullptr;
  }
  draft_.CheckLocal(device, task().actor, where);
  if (!draft_.channels[*index].simulated) {
    draft_.diagnostics.Error(where, fmt::format("'{}' is read, but the device's sim does not give it", name));
  }
  std::vector<ChannelInput>& inputs = task().channel_inputs;
  const auto known = std::ranges::find(inputs, *index, &ChannelInput::channel);
  return known != inputs.end() ? &*known : &inputs.emplace_back(ChannelInput{.channel = *index});
}

st::Symbol TaskScope::Slot(Index& slot, Type type) {
  if (slot == kNoIndex) slot = draft_.plan.actors[task().actor].memory.Allocate();
  return {type, slot};
}

void TaskScope::ReportUnknown(const st::Name& name) {
  const std::string& owner = name.parts.front();
  std::vector<std::string> members;
  if (const auto signal = draft_.signal_names.Find(owner))
    members = NamesOf(draft_.plan.signals[*signal].variables);
  if (const auto device = draft_.device_names.Find(owner))
    members = NamesOf(draft_.plan.devices[*device].model.channels);
  if (!members.empty()) {
    draft_.diagnostics.Error(name.where, fmt::format("'{}' is not a value; write it as '{}.{}'",
                                                     Join(name.parts, "."), owner, members.front()));
    return;
  }
  std::vector<std::string> known = draft_.signal_names.names();
  known.insert(known.end(), draft_.device_names.names().begin(), draft_.device_names.names().end());
  for (const auto& block : blocks_) known.push_back(block.first);
  draft_.diagnostics.Error(
      name.where,
      fmt::format("'{}' is not a signal, a device or a block of this actor{}", owner, Suggest(owner, known)));
}

}  // namespace takt
