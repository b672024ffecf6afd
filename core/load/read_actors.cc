#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "core/digest.h"
#include "core/document/yaml_size.h"
#include "core/load/output_reader.h"
#include "core/load/period.h"
#include "core/load/sections.h"
#include "core/load/steps.h"
#include "core/load/task_scope.h"
#include "core/load_budget.h"

namespace takt {
namespace {

constexpr std::size_t kMostActors = 20'000;

// Zero in TaskPlan's queue, max_dt and max_output_error means that DeriveTiming is to choose.
class ActorReader {
 public:
  ActorReader(const Item& item, Draft& draft)
      : draft_(draft),
        fields_(item, fmt::format("actor '{}'", item.key), draft.diagnostics),
        index_(static_cast<Index>(draft.plan.actors.size())),
        actor_(draft.plan.actors.emplace_back(ActorPlan{.name = item.key})) {}

  // `node` is null if the file gives none.
  void Read(const Item* node) {
    fields_.Required("node");
    actor_.node = draft_.node_names.Require(node, draft_.diagnostics).value_or(kNoIndex);
    actor_.digest = DigestOf(fields_.item(), std::array<std::string, 1>{"node"}).value();
    if (actor_.node != kNoIndex) draft_.plan.nodes[actor_.node].actors.push_back(index_);
    ReadPolicy();
    ReadRelease();
    actor_.startup = AddSteps("startup", Release::kStartup, {});
    AddSteps("shutdown", Release::kShutdown, {});
    Compile();
    RefuseUnusedPolicy();
  }

 private:
  void ReadPolicy() {
    actor_.priority = static_cast<int>(fields_.Integer("priority", -1000, 1000).value_or(0));
    if (actor_.node != kNoIndex && draft_.plan.nodes[actor_.node].scheduler >= Scheduler::kEdf) {
      fields_.Refuse("priority", "its node's scheduler has no fixed priorities");
    }
    actor_.stop_on_miss = fields_.Choice("on_miss", {"hold", "stop"}) == 1U;
    if (actor_.stop_on_miss) {
      fields_.Refuse("miss_limit", "on_miss: stop acts at the first miss");
    } else {
      actor_.miss_limit =
          static_cast<Index>(fields_.Integer("miss_limit", 1, 1'000'000).value_or(actor_.miss_limit));
    }
    pattern_.name = actor_.name;
    pattern_.where = fields_.where();
    pattern_.actor = index_;
    pattern_.max_output_error = fields_.PositiveDuration("max_jitter").value_or(Duration::zero());
    pattern_.max_dt = fields_.PositiveDuration("max_dt").value_or(Duration::zero());
    pattern_.queue = static_cast<Index>(fields_.Integer("queue", 1, 1024).value_or(0));
  }

  void ReadRelease() {
    const auto membership = draft_.memberships.find(actor_.name);
    trigger_ = fields_.Optional("trigger");
    const bool periodic = fields_.Optional("period") != nullptr;
    if (trigger_ == nullptr) fields_.Refuse("min_interval", "it is for an actor with a trigger");
    if (membership != draft_.memberships.end()) {
      ReadMember(membership->second);
    } else if (trigger_ != nullptr) {
      ReadEvent();
    } else if (periodic) {
      ReadPeriodic();
    } else {
      ReadUnreleased();
    }
  }

  void ReadMember(const Draft::Membership& membership) {
    TransactionPlan& transaction = draft_.plan.transactions[membership.transaction];
    const std::string reason = fmt::format("transaction '{}' sets its timing", transaction.name);
    for (const char* key : {"period", "offset", "deadline", "timeout", "trigger", "sequence"})
      fields_.Refuse(key, reason);
    trigger_ = nullptr;
    TaskPlan task = Timed({transaction.period, transaction.offset, transaction.deadline,
                           draft_.transaction_timeouts[membership.transaction]});
    task.release = Release::kMember;
    task.transaction = membership.transaction;
    // Further replicas join the members in LinkTasks.
    Index& member = transaction.members[membership.position];
    member = std::min(member, AddTask(task, ReadWork(fields_)));
  }

  void ReadEvent() {
    for (const char* key : {"period", "offset", "timeout", "sequence"})
      fields_.Refuse(key, "its trigger releases it");
    if (ReadOneOrMore(trigger_).empty()) fields_.Error("trigger", "trigger needs a signal or a device input");
    TaskPlan task = pattern_;
    task.release = Release::kEvent;
    if (!fields_.IsNone("deadline")) task.deadline = task.expiry = fields_.PositiveDuration("deadline");
    task.min_interval = fields_.PositiveDuration("min_interval");
    AddTask(task, ReadWork(fields_));
  }

  void ReadPeriodic() {
    const Period period = ReadPeriod(fields_);
    if (fields_.Optional("sequence") == nullptr) {
      AddTask(Timed(period), ReadWork(fields_));
      return;
    }
    for (const char* key : {"blocks", "outputs", "wcet", "birth_from", "deadline"})
      fields_.Refuse(key, "each step of its sequence has its own");
    actor_.offset = period.offset;
    const Duration total = AddSteps("sequence", Release::kPeriodic, period);
    if (total > period.period) {
      fields_.Error("period", fmt::format("the sequence takes {}, which is more than the period, {}",
                                          FormatDuration(total), FormatDuration(period.period)));
    }
  }

  void ReadUnreleased() {
    const Item& item = fields_.item();
    const bool runs_once = item.Find("startup") != nullptr || item.Find("shutdown") != nullptr;
    const Work work = ReadWork(fields_);
    bool wants_release =
        work.blocks != nullptr || work.outputs != nullptr || work.wcet || work.birth_from != nullptr;
    for (const char* key : {"offset", "deadline", "timeout", "sequence"})
      wants_release = fields_.Optional(key) != nullptr || wants_release;
    if (runs_once && !wants_release) return;
    draft_.diagnostics.Error(
        fields_.where(),
        fmt::format("nothing releases actor '{}': give it a period or a trigger, or list it in a transaction",
                    actor_.name));
    AddTask(pattern_, work);
  }

  TaskPlan Timed(const Period& period) {
    TaskPlan task = pattern_;
    task.period = period.period;
    task.offset = actor_.offset = period.offset;
    task.deadline = period.deadline;
    task.expiry = period.expiry;
    return task;
  }

  Duration AddSteps(const std::string& key, Release release, const Period& period) {
    std::vector<Step> steps = ReadSteps(fields_.Optional(key), actor_.memory, draft_.diagnostics);
    for (Step& step : steps) {
      TaskPlan task = pattern_;
      task.name =
          fmt::format("{}.{}{}", actor_.name, release == Release::kPeriodic ? "" : key + ".", step.name);
      task.where = step.where;
      task.release = release;
      task.period = period.period;
      task.offset = period.offset + step.offset;
      task.deadline = task.expiry = step.time;
      AddTask(task, std::move(step.work));
    }
    return TotalTime(steps);
  }

  Index AddTask(TaskPlan task, Work work) {
    task.wcet = work.wcet;
    task.guard_slot = work.guard_slot;
    actor_.tasks.push_back(static_cast<Index>(draft_.plan.tasks.size()));
    draft_.plan.tasks.push_back(std::move(task));
    work_.push_back(std::move(work));
    return actor_.tasks.back();
  }

  // All blocks are declared first, so that a step can read those of any other.
  void Compile() {
    std::deque<NetworkBuilder> builders;
    ActorBlocks blocks;
    for (const Work& work : work_) {
      NetworkBuilder& builder = builders.emplace_back(work.blocks, actor_.memory, draft_.context);
      for (const std::string& name : builder.BlockNames()) {
        if (blocks.emplace(name, &builder).second) continue;
        draft_.diagnostics.Error(
            work.blocks->Find(name)->key_where,
            fmt::format("another step of actor '{}' has a block '{}'", actor_.name, name));
      }
    }
    OutputReader outputs(draft_, index_);
    for (std::size_t i = 0; i < work_.size(); ++i) {
      const Work& work = work_[i];
      TaskPlan& task = draft_.plan.tasks[actor_.tasks[i]];
      TaskScope scope(draft_, actor_.tasks[i], blocks);
      for (const Item& trigger : ReadOneOrMore(task.release == Release::kEvent ? trigger_ : nullptr))
        scope.AddTrigger(trigger);
      if (work.birth_from != nullptr) scope.InheritBirth(*work.birth_from);
      if (!work.guards.empty())
        task.guard = NetworkBuilder(nullptr, actor_.memory, draft_.context).Build(scope, work.guards);
      task.body = builders[i].Build(scope, outputs.Read(work.outputs, actor_.tasks[i]));
    }
    draft_.wirings.resize(index_ + 1);
    for (std::size_t i = 0; i < builders.size(); ++i)
      builders[i].AddWiringTo(draft_.wirings.back(), actor_.tasks[i]);
  }

  void RefuseUnusedPolicy() {
    bool queues = trigger_ != nullptr;
    for (const Index index : actor_.tasks) {
      const TaskPlan& task = draft_.plan.tasks[index];
      for (const Output& output : task.signal_outputs) queues = queues || output.at_slot != kNoIndex;
      for (const Output& output : task.channel_outputs) queues = queues || output.at_slot != kNoIndex;
    }
    if (!queues && draft_.diagnostics.ok())
      fields_.Refuse("queue", "it is for an actor with a trigger, or with outputs that have 'at'");
  }

  Draft& draft_;
  Fields fields_;
  Index index_;
  ActorPlan& actor_;
  TaskPlan pattern_;  // what all its tasks have in common
  const Item* trigger_ = nullptr;
  std::vector<Work> work_;  // for each of its tasks
};

void ReadActor(const Item& item, Draft& draft) {
  const Item* node = item.Find("node");
  const std::span<const Item> nodes = ReadOneOrMore(node);
  const std::size_t errors = draft.diagnostics.count();
  const auto first = static_cast<Index>(draft.plan.actors.size());
  draft.actor_names.Add(item.key);
  ActorReader(item, draft).Read(nodes.empty() ? node : nodes.data());
  // Each replica would report the same errors.
  if (nodes.size() < 2 || draft.diagnostics.count() != errors || !CanReplicate(item, first, draft)) return;
  std::vector<Index> replicas{first};
  for (const Item& other : nodes.subspan(1)) {
    replicas.push_back(static_cast<Index>(draft.plan.actors.size()));
    draft.actor_names.Add(item.key);
    ActorReader(item, draft).Read(&other);
  }
  for (const Index replica : replicas) draft.plan.actors[replica].replicas = replicas;
}

[[noreturn]] void RefuseActorAt(Location where) {
  throw LimitExceeded{where, fmt::format("a system can have at most {} actors", kMostActors)};
}

}  // namespace

void RefuseTooManyActors(std::string_view text) {
  if (const auto line = LineOfEntryAfter(text, "actors", kMostActors)) RefuseActorAt({0, *line, 1});
}

void ReadActors(const Item* section, Draft& draft) {
  const std::span<const Item> items = ReadMap(section, draft.diagnostics);
  if (section != nullptr && section->children.empty() && !section->is_scalar()) {
    draft.diagnostics.Error(section->key_where, "a system needs an actor");
  }
  if (items.size() > kMostActors) RefuseActorAt(items[kMostActors].key_where);
  for (const Item& item : items) {
    CheckLabel(item.key, item.key_where, draft.diagnostics);
    ReadActor(item, draft);
  }
  for (const auto& [name, membership] : draft.memberships)
    draft.actor_names.Require(name, membership.where, draft.diagnostics);
}

}  // namespace takt
