#include "lib/recording/header.h"

#include <algorithm>

#include "core/origin.h"
#include "lib/recording/bounded_parse.h"
#include "lib/recording/recordable.h"
#include "lib/recording/release.h"
#include "takt/v1/recording.pb.h"

namespace takt {
namespace {

template <typename Typed>
void OutlineVariable(const Typed& typed, v1::Outline::Variable& message) {
  message.set_name(typed.name);
  message.set_type(std::string(TypeName(typed.type)));
}

void OutlineTask(const TaskPlan& task, v1::Outline::Task& message) {
  message.set_name(task.name);
  message.set_actor(task.actor);
  if (task.transaction != kNoIndex) message.set_transaction(task.transaction);
  message.set_terminal(task.terminal);
  for (const SignalInput& input : task.signal_inputs) {
    v1::Outline::Input& entry = *message.add_inputs();
    entry.set_signal(input.signal);
    entry.set_chained(input.chained);
  }
  for (const ChannelInput& input : task.channel_inputs) message.add_reads(input.channel);
  for (const Output& output : task.signal_outputs) message.add_outputs(output.target);
}

v1::Outline OutlineOf(const Plan& plan) {
  v1::Outline outline;
  outline.set_name(plan.name);
  outline.set_holdover_ns(plan.holdover.count());
  for (const NodePlan& node : plan.nodes) outline.add_nodes(node.name);
  for (const DevicePlan& device : plan.devices) {
    auto& entry = *outline.add_devices();
    entry.set_name(device.name);
    entry.set_node(device.node);
  }
  for (const ChannelPlan& channel : plan.channels) {
    auto& entry = *outline.add_channels();
    OutlineVariable(channel, *entry.mutable_variable());
    entry.set_device(channel.device);
    entry.set_output(channel.output);
  }
  for (const SignalPlan& signal : plan.signals) {
    auto& entry = *outline.add_signals();
    entry.set_name(signal.name);
    for (const Variable& variable : signal.variables) OutlineVariable(variable, *entry.add_variables());
  }
  for (const TransactionPlan& transaction : plan.transactions) {
    auto& entry = *outline.add_transactions();
    entry.set_name(transaction.name);
    entry.set_period_ns(transaction.period.count());
    entry.set_offset_ns(transaction.offset.count());
    if (transaction.deadline) entry.set_deadline_ns(transaction.deadline->count());
  }
  for (const ActorPlan& actor : plan.actors) {
    auto& entry = *outline.add_actors();
    entry.set_name(actor.name);
    entry.set_node(actor.node);
    for (const Parameter& parameter : actor.memory.parameters)
      OutlineVariable(parameter, *entry.add_parameters());
  }
  for (const TaskPlan& task : plan.tasks) OutlineTask(task, *outline.add_tasks());
  return outline;
}

// Each list refers only to those before it. These throw std::out_of_range at a number that names nothing.
template <typename Typed>
Typed OutlinedVariable(const v1::Outline::Variable& message) {
  const std::optional<Type> type = ParseType(message.type());
  // Names go into CSV rows as they are.
  const auto plain = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || c == '.' || c == '[' || c == ']';
  };
  if (!type || !std::ranges::all_of(message.name(), plain)) throw std::out_of_range("variable");
  return {.name = message.name(), .type = *type};
}

void AddOutlinedTask(const v1::Outline::Task& message, Plan& plan) {
  const auto index = static_cast<Index>(plan.tasks.size());
  TaskPlan& task = plan.tasks.emplace_back(
      TaskPlan{.name = message.name(), .actor = message.actor(), .terminal = message.terminal()});
  plan.actors.at(task.actor).tasks.push_back(index);
  if (message.has_transaction()) {
    task.transaction = message.transaction();
    plan.transactions.at(task.transaction).members.push_back(index);
  }
  for (const v1::Outline::Input& input : message.inputs()) {
    plan.signals.at(input.signal()).readers.push_back(index);
    task.signal_inputs.push_back({.signal = input.signal(), .chained = input.chained()});
  }
  for (const Index channel : message.reads()) {
    if (plan.channels.at(channel).output) throw std::out_of_range("channel");
    task.channel_inputs.push_back({.channel = channel});
  }
  for (const Index signal : message.outputs()) {
    std::vector<Index>& producers = plan.signals.at(signal).producers;
    plan.signals[signal].replicated |=
        std::ranges::any_of(producers, [&](Index other) { return plan.tasks[other].name == task.name; });
    producers.push_back(index);
    task.signal_outputs.push_back({.target = signal});
  }
}

Plan OutlinedPlan(const v1::Outline& outline) {
  Plan plan{.name = outline.name(), .holdover = Duration{outline.holdover_ns()}};
  for (const std::string& name : outline.nodes()) plan.nodes.push_back({.name = name});
  for (const auto& entry : outline.devices()) {
    plan.nodes.at(entry.node()).devices.push_back(static_cast<Index>(plan.devices.size()));
    plan.devices.push_back({.name = entry.name(), .node = entry.node()});
  }
  for (const auto& entry : outline.channels()) {
    if (entry.device() >= plan.devices.size()) throw std::out_of_range("device");
    ChannelPlan& channel = plan.channels.emplace_back(OutlinedVariable<ChannelPlan>(entry.variable()));
    channel.device = entry.device();
    channel.output = entry.output();
  }
  for (const auto& entry : outline.signals()) {
    SignalPlan& signal = plan.signals.emplace_back(SignalPlan{.name = entry.name()});
    for (const auto& variable : entry.variables())
      signal.variables.push_back(OutlinedVariable<Variable>(variable));
  }
  for (const auto& entry : outline.transactions()) {
    plan.transactions.push_back({entry.name(), Duration{entry.period_ns()}, Duration{entry.offset_ns()}});
    if (entry.has_deadline_ns()) plan.transactions.back().deadline = Duration{entry.deadline_ns()};
  }
  for (const auto& entry : outline.actors()) {
    plan.nodes.at(entry.node()).actors.push_back(static_cast<Index>(plan.actors.size()));
    ActorPlan& actor = plan.actors.emplace_back(ActorPlan{.name = entry.name(), .node = entry.node()});
    for (const auto& parameter : entry.parameters())
      actor.memory.parameters.push_back(OutlinedVariable<Parameter>(parameter));
  }
  for (const auto& entry : outline.tasks()) AddOutlinedTask(entry, plan);
  return plan;
}

bool IsPlausible(const RecordingHeader& header) {
  const auto is_timed = [](const TransactionPlan& plan) {
    return plan.period > Duration::zero() && IsRecordableSpan(plan.period) && IsRecordableSpan(plan.offset) &&
           IsRecordableSpan(plan.deadline.value_or(Duration::zero()));
  };
  return IsRecordable(kOrigin + header.run.origin) && IsRecordableSpan(header.outline.holdover) &&
         std::ranges::all_of(header.outline.transactions, is_timed);
}

}  // namespace

std::string RecordedRun::Describe(Instant at) const {
  const bool live = source == Source::kLive || source == Source::kLastSeconds;
  return live && origin == Duration::zero() ? FormatUtc(at - kOrigin) : FormatDuration(at - kOrigin);
}

std::string EncodeHeader(const Plan& plan, const RecordedRun& run) {
  v1::RecordingHeader header;
  header.set_release(std::string(ThisRelease()));
  header.set_rules(kRuleChanges.size());
  header.set_source(static_cast<v1::RecordingHeader::Source>(run.source));
  header.set_origin_ns(run.origin.count());
  header.set_end_ns(Nanos(run.end));
  for (Index node = 0; node < plan.nodes.size(); ++node) {
    if (run.nodes.empty() || std::ranges::count(run.nodes, node) > 0) header.add_nodes(node);
  }
  for (const SourceFile& file : plan.files) {
    v1::RecordingHeader::File& entry = *header.add_files();
    entry.set_path(file.path);
    entry.set_text(file.text);
  }
  *header.mutable_outline() = OutlineOf(plan);
  return header.SerializeAsString();
}

std::optional<RecordingHeader> DecodeHeader(const std::string& bytes) {
  v1::RecordingHeader message;
  if (!ParseBounded(bytes, message) || message.files().empty()) return std::nullopt;
  RecordingHeader header{{static_cast<RecordedRun::Source>(message.source()),
                          Duration{message.origin_ns()},
                          AtNanos(message.end_ns()),
                          {message.nodes().begin(), message.nodes().end()}},
                         message.release(),
                         message.rules()};
  try {
    header.outline = OutlinedPlan(message.outline());
  } catch (const std::out_of_range&) {
    return std::nullopt;
  }
  if (!IsPlausible(header)) return std::nullopt;
  for (const auto& file : message.files()) header.outline.files.push_back({file.path(), file.text()});
  const std::vector<Index>& nodes = header.run.nodes;
  if (nodes.empty() || nodes.back() >= header.outline.nodes.size() ||
      std::ranges::adjacent_find(nodes, std::greater_equal{}) != nodes.end()) {
    return std::nullopt;
  }
  return header;
}

bool HaveOneOutline(const Plan& a, const Plan& b) {
  return OutlineOf(a).SerializeAsString() == OutlineOf(b).SerializeAsString();
}

}  // namespace takt
