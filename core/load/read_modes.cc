// A set of modes becomes a periodic actor, which publishes the next period's mode as a signal, and a gate on
// the tasks that run in only some of them. So a switch reaches all nodes at one instant, as any signal does.
#include <fmt/core.h>

#include <algorithm>

#include "core/digest.h"
#include "core/load/sections.h"
#include "core/load/task_scope.h"

namespace takt {
namespace {

// The signal's variables are `mode`, the number, and then a bool for each mode.
class ModeSwitch final : public Network {
 public:
  struct Switch {
    Index from = 0;
    Index to = 0;
    Index guard_slot = 0;
  };

  ModeSwitch(std::shared_ptr<const Network> guards, std::vector<Switch> switches, Index signal_slot)
      : guards_(std::move(guards)), switches_(std::move(switches)), signal_slot_(signal_slot) {}

  Fault Run(std::span<Value> memory) const noexcept override {
    if (const Fault fault = guards_->Run(memory)) return fault;
    for (const Switch& candidate : switches_) {
      if (memory[signal_slot_].integer() != candidate.from || !memory[candidate.guard_slot].boolean())
        continue;
      memory[signal_slot_] = Value::Integer(candidate.to);
      memory[signal_slot_ + 1 + candidate.from] = Value::Bool(false);
      memory[signal_slot_ + 1 + candidate.to] = Value::Bool(true);
      break;
    }
    return {};
  }

  std::optional<std::uint64_t> MaxSteps() const override {
    const std::optional<std::uint64_t> steps = guards_->MaxSteps();
    return steps ? std::optional(*steps + switches_.size()) : std::nullopt;
  }

 private:
  std::shared_ptr<const Network> guards_;
  std::vector<Switch> switches_;
  Index signal_slot_;
};

class ModesReader {
 public:
  ModesReader(const Item& item, Index signal, Draft& draft)
      : draft_(draft),
        fields_(item, fmt::format("modes '{}'", item.key), draft.diagnostics),
        signal_(signal) {}

  void Read() {
    Plan& plan = draft_.plan;
    const std::string& name = fields_.item().key;
    if (draft_.actor_names.Find(name))
      draft_.diagnostics.Error(fields_.where(),
                               fmt::format("'{}' is the name of an actor too; rename one of them", name));
    actor_ = {.name = name};
    fields_.Required("period");
    period_ = fields_.PositiveDuration("period");
    lead_ = period_.value_or(Duration::zero());
    signal_slot_ = static_cast<Index>(actor_.memory.initial.size());
    actor_.digest = DigestOf(fields_.item(), std::array<std::string, 1>{"node"}).value();
    // While the modes keep their names, a new version of the file goes on in the same one.
    actor_.memory.blocks.push_back({"mode", plan.signals[signal_].shape});
    for (const Variable& variable : plan.signals[signal_].variables)
      actor_.memory.blocks.back().slots.push_back(actor_.memory.Allocate(1, variable.initial));

    const std::span<const Item> states = ReadMap(fields_.Required("states"), draft_.diagnostics);
    for (const Item& state : states) mode_names_.Add(state.key);
    for (Index mode = 0; mode < states.size(); ++mode) ReadState(states[mode], mode);
    if (states.size() < 2) fields_.Error("states", "a set of modes needs at least two states");
    lead_ = fields_.PositiveDuration("lead").value_or(lead_);
    if (period_ && lead_ > *period_)
      fields_.Error("lead", fmt::format("lead {} is above the period, {}", FormatDuration(lead_),
                                        FormatDuration(*period_)));
    AddDeciders();
  }

 private:
  void ReadState(const Item& state, Index mode) {
    Fields fields(state, fmt::format("mode '{}'", state.key), draft_.diagnostics);
    for (const Item& name : ReadOneOrMore(fields.Optional("run"))) {
      for (const Index actor : ActorsNamed(name)) Gate(draft_.plan.actors[actor], mode, name.where);
    }
    for (const Item& entry : ReadMap(fields.Optional("switch"), draft_.diagnostics)) {
      const std::optional<Index> to = mode_names_.Require(entry.key, entry.key_where, draft_.diagnostics);
      if (!ReadText(&entry, draft_.diagnostics) || !to) continue;
      switches_.push_back({mode, *to, actor_.memory.Allocate()});
      guards_.push_back({entry.scalar,
                         {Type::kBool, switches_.back().guard_slot},
                         "the switch to " + entry.key,
                         signal_slot_ + 1 + mode});
    }
  }

  std::vector<Index> ActorsNamed(const Item& name) {
    const Plan& plan = draft_.plan;
    std::vector<Index> actors;
    const auto add = [&](Index actor) {
      for (const Index copy : CopiesOf(plan, actor)) actors.push_back(copy);
    };
    if (const auto transaction = draft_.transaction_names.Find(name.scalar.text)) {
      if (plan.transactions[*transaction].on_arrival)
        draft_.diagnostics.Error(
            name.where, "modes switch by the clock, so they cannot run a transaction with release: arrival");
      for (const Index member : plan.transactions[*transaction].members) {
        if (member != kNoIndex) add(plan.tasks[member].actor);
      }
    } else if (const auto member = draft_.memberships.find(name.scalar.text);
               member != draft_.memberships.end()) {
      draft_.diagnostics.Error(
          name.where, fmt::format("'{}' runs with its transaction, so name that: '{}'", name.scalar.text,
                                  plan.transactions[member->second.transaction].name));
    } else if (const auto actor = draft_.actor_names.Require(&name, draft_.diagnostics)) {
      add(*actor);
    }
    return actors;
  }

  void Gate(const ActorPlan& actor, Index mode, Location where) {
    for (const Index index : actor.tasks) {
      TaskPlan& task = draft_.plan.tasks[index];
      if (!task.gate) task.gate = ModeGate{signal_};
      task.gate->modes.push_back(mode);
      if (task.gate->signal != signal_) {
        draft_.diagnostics.Error(where, fmt::format("actor '{}' already belongs to modes '{}'", actor.name,
                                                    draft_.plan.signals[task.gate->signal].name));
      }
      if (!period_ || task.period == Duration::zero()) continue;
      lead_ = std::min(lead_, task.period);
      if (*period_ % task.period != Duration::zero()) {
        draft_.diagnostics.Error(
            where, fmt::format("the period of '{}', {}, does not divide that of its modes, {}", actor.name,
                               FormatDuration(task.period), FormatDuration(*period_)));
      } else if (actor.offset > Duration::zero() &&
                 task.offset + task.deadline.value_or(Duration::zero()) > task.period) {
        draft_.diagnostics.Error(
            where,
            fmt::format(
                "'{}' would be under way at a switch: its offset and deadline add up to more than its period",
                actor.name));
      }
    }
  }

  void AddDeciders() {
    const Item* node = fields_.Required("node");
    const std::span<const Item> nodes = ReadOneOrMore(node);
    const std::size_t errors = draft_.diagnostics.count();
    const auto first = static_cast<Index>(draft_.plan.actors.size());
    AddDecider(nodes.empty() ? node : nodes.data());
    // Each replica would report the same errors.
    if (nodes.size() < 2 || draft_.diagnostics.count() != errors ||
        !CanReplicate(fields_.item(), first, draft_))
      return;
    std::vector<Index> replicas{first};
    for (const Item& other : nodes.subspan(1)) {
      replicas.push_back(static_cast<Index>(draft_.plan.actors.size()));
      AddDecider(&other);
    }
    for (const Index replica : replicas) draft_.plan.actors[replica].replicas = replicas;
  }

  void AddDecider(const Item* node) {
    Plan& plan = draft_.plan;
    actor_.node = draft_.node_names.Require(node, draft_.diagnostics).value_or(kNoIndex);
    const auto actor = static_cast<Index>(plan.actors.size());
    const auto index = static_cast<Index>(plan.tasks.size());
    const Duration period = period_.value_or(lead_);
    actor_.tasks = {index};
    actor_.offset = period - lead_;
    if (actor_.node != kNoIndex) plan.nodes[actor_.node].actors.push_back(actor);
    plan.tasks.push_back({.name = actor_.name,
                          .where = fields_.where(),
                          .actor = actor,
                          .period = period,
                          .offset = actor_.offset,
                          .deadline = lead_,
                          .expiry = lead_,
                          .queue = 0,
                          .wcet = fields_.NonNegativeDuration("wcet"),
                          .signal_outputs = {{signal_, signal_slot_}}});
    plan.actors.push_back(actor_);
    draft_.signals[signal_].writers.push_back({index, fields_.where()});
    draft_.signals[signal_].assigned.assign(plan.signals[signal_].variables.size(), true);
    const ActorBlocks none;
    TaskScope scope(draft_, index, none);
    auto guards = NetworkBuilder(nullptr, plan.actors.back().memory, draft_.context).Build(scope, guards_);
    plan.tasks.back().body = std::make_shared<ModeSwitch>(std::move(guards), switches_, signal_slot_);
  }

  Draft& draft_;
  Fields fields_;
  Index signal_;
  ActorPlan actor_;
  Index signal_slot_ = 0;
  std::optional<Duration> period_;
  Duration lead_{};
  NameIndex mode_names_{"mode"};
  std::vector<ModeSwitch::Switch> switches_;
  std::vector<Assignment> guards_;
};

}  // namespace

void DeclareModes(const Item* section, Draft& draft) {
  for (const Item& item : ReadMap(section, draft.diagnostics)) {
    CheckExpressionName(item.key, item.key_where, draft.diagnostics);
    if (draft.signal_names.Find(item.key) || draft.device_names.Find(item.key)) {
      draft.diagnostics.Error(
          item.key_where,
          fmt::format("'{}' is the name of a signal or a device too; rename one of them", item.key));
    }
    SignalPlan signal{.name = item.key, .where = item.key_where, .variables = {{"mode", Type::kDint}}};
    for (const Item& state : ReadMap(item.Find("states"), draft.diagnostics)) {
      CheckIdentifier(state.key, state.key_where, draft.diagnostics);
      if (state.key == "mode")
        draft.diagnostics.Error(state.key_where,
                                "'mode' is the variable with the mode's number, so it cannot name a mode");
      signal.variables.push_back({state.key, Type::kBool, Value::Bool(signal.variables.size() == 1)});
    }
    draft.mode_signals.push_back(draft.AddSignal(std::move(signal)));
  }
}

void ReadModes(const Item* section, Draft& draft) {
  const std::span<const Item> items = ReadMap(section, draft.diagnostics);
  for (std::size_t i = 0; i < items.size(); ++i) ModesReader(items[i], draft.mode_signals[i], draft).Read();
}

}  // namespace takt
