#include "core/load/output_reader.h"

#include <fmt/core.h>

#include <utility>

#include "core/text.h"

namespace takt {

std::vector<Assignment> OutputReader::Read(const Item* outputs, Index task) {
  std::map<Index, std::vector<Entry>> by_signal;
  for (const Item& item : ReadMap(outputs, draft_.diagnostics)) {
    const std::size_t dot = item.key.find('.');
    const std::string owner = item.key.substr(0, dot);
    const std::optional<Index> signal = draft_.signal_names.Find(owner);
    const std::optional<Index> device = draft_.device_names.Find(owner);
    Entry entry = ReadEntry(item, signal.has_value());
    if (!signal && !device) {
      std::vector<std::string> known = draft_.signal_names.names();
      known.insert(known.end(), draft_.device_names.names().begin(), draft_.device_names.names().end());
      draft_.diagnostics.Error(
          item.key_where, fmt::format("'{}' is not a signal or a device{}", owner, Suggest(owner, known)));
    } else if (dot == std::string::npos) {
      draft_.diagnostics.Error(item.key_where, fmt::format("an output is written as '{}.{}'", owner,
                                                           signal ? "VARIABLE" : "CHANNEL"));
      if (signal) by_signal[*signal];
    } else if (signal) {
      std::vector<Entry>& entries = by_signal[*signal];
      entry.variable =
          draft_.RequireVariable(*signal, item.key.substr(dot + 1), item.key_where).value_or(kNoIndex);
      if (entry.variable != kNoIndex) entries.push_back(entry);
    } else if (const auto channel =
                   draft_.RequireChannel(*device, item.key.substr(dot + 1), item.key_where)) {
      draft_.CheckLocal(*device, actor_, item.key_where);
      AddChannel(*channel, entry, task);
    }
  }
  for (const auto& [signal, entries] : by_signal) AddSignal(signal, entries, task);
  return std::exchange(assignments_, {});
}

OutputReader::Entry OutputReader::ReadEntry(const Item& item, bool to_signal) {
  if (!item.is_map()) return {.item = &item, .value = &item};
  Fields fields(item, fmt::format("output '{}'", item.key), draft_.diagnostics);
  Entry entry{.item = &item,
              .value = fields.Required("value"),
              .when = fields.Optional("when"),
              .at = fields.Optional("at")};
  if (to_signal) {
    fields.Refuse("safe", "only device outputs have safe values");
  } else {
    entry.safe = fields.Optional("safe");
  }
  return entry;
}

void OutputReader::AddChannel(Index channel, const Entry& entry, Index task) {
  ChannelPlan& plan = draft_.plan.channels[channel];
  Draft::Channel& notes = draft_.channels[channel];
  if (!plan.output) {
    draft_.diagnostics.Error(entry.item->key_where,
                             fmt::format("'{}' is read by actors and cannot be written", plan.name));
    return;
  }
  if (const std::optional<Value> safe = ReadValue(entry.safe, plan.type, draft_.diagnostics)) {
    if (notes.has_safe && *safe != plan.safe) {
      draft_.diagnostics.Error(entry.safe->where, fmt::format("'{}' already has the safe value {}", plan.name,
                                                              FormatValue(plan.type, plan.safe)));
    }
    notes.has_safe = true;
    plan.safe = *safe;
  }
  plan.driven = true;
  notes.writers.push_back({task, entry.item->key_where});
  Output output{channel, memory().Allocate()};
  AddOptions(output, entry.when, entry.at);
  Assign(entry.value, {plan.type, output.slot}, plan.name, output.when_slot);
  draft_.plan.tasks[task].channel_outputs.push_back(output);
}

void OutputReader::AddSignal(Index signal, const std::vector<Entry>& entries, Index task) {
  SignalPlan& plan = draft_.plan.signals[signal];
  Draft::Signal& notes = draft_.signals[signal];
  const auto [slots, added] = signal_slots_.emplace(signal, static_cast<Index>(memory().initial.size()));
  for (std::size_t i = 0; added && i < plan.variables.size(); ++i)
    memory().Allocate(1, plan.variables[i].initial);
  Output output{signal, slots->second};
  AddOptions(output, Shared(entries, &Entry::when), Shared(entries, &Entry::at));
  for (const Entry& entry : entries) {
    notes.assigned[entry.variable] = true;
    Assign(entry.value, {plan.variables[entry.variable].type, output.slot + entry.variable}, entry.item->key,
           output.when_slot);
  }
  notes.conditional = notes.conditional || output.when_slot != kNoIndex;
  notes.writers.push_back(
      {task, entries.empty() ? draft_.plan.tasks[task].where : entries.front().item->key_where});
  draft_.plan.tasks[task].signal_outputs.push_back(output);
}

// A signal's variables travel together, so an option on one of them holds for all.
const Item* OutputReader::Shared(const std::vector<Entry>& entries, const Item* Entry::* option) {
  const Item* first = nullptr;
  for (const Entry& entry : entries) {
    const Item* given = entry.*option;
    if (first == nullptr) first = given;
    if (given == nullptr || given->scalar.text == first->scalar.text) continue;
    draft_.diagnostics.Error(
        given->where,
        fmt::format("a signal's variables travel together, so it can have only one '{}'; the other is at {}",
                    given->key, draft_.diagnostics.Place(first->where)));
  }
  return first;
}

void OutputReader::AddOptions(Output& output, const Item* when, const Item* at) {
  if (when != nullptr) {
    output.when_slot = memory().Allocate();
    Assign(when, {Type::kBool, output.when_slot}, "when", kNoIndex);
  }
  if (at != nullptr) {
    output.at_slot = memory().Allocate();
    Assign(at, {Type::kTime, output.at_slot}, "at", output.when_slot);
  }
}

void OutputReader::Assign(const Item* expression, st::Symbol target, const std::string& name, Index only_if) {
  if (!ReadText(expression, draft_.diagnostics)) return;
  assignments_.push_back(
      {expression->scalar, target, name, only_if == kNoIndex ? std::nullopt : std::optional(only_if)});
}

}  // namespace takt
