#include "core/load/steps.h"

#include <fmt/core.h>

#include <set>
#include <utility>

#include "core/load_budget.h"

namespace takt {
namespace {

constexpr std::size_t kMostSteps = 1000;

class StepReader {
 public:
  StepReader(MemoryLayout& memory, Diagnostics& diagnostics) : memory_(memory), diagnostics_(diagnostics) {}

  void ReadSequence(const Item& sequence, const std::string& prefix, Index guard_slot) {
    const std::span<const Item> items = ReadList(&sequence, diagnostics_);
    if (items.empty() && !sequence.is_map() && !sequence.is_scalar()) {
      diagnostics_.Error(sequence.key_where, fmt::format("'{}' needs a step", sequence.key));
    }
    std::set<std::string> names;
    for (const Item& item : items) {
      const Item* given = item.Find("step");
      const std::string name =
          ReadText(given, diagnostics_).value_or(std::to_string(&item - items.data() + 1));
      const Location where = given != nullptr ? given->where : item.where;
      CheckLabel(name, where, diagnostics_);
      if (!names.insert(name).second)
        diagnostics_.Error(where, fmt::format("there is already a step '{}'", name));
      ReadStep(item, prefix + name, guard_slot);
    }
  }

  std::vector<Step> TakeSteps() { return std::move(steps_); }

 private:
  void ReadStep(const Item& item, const std::string& name, Index outer_guard) {
    Fields fields(item, fmt::format("step '{}'", name), diagnostics_);
    fields.Optional("step");
    const Index guard_slot = ReadGuard(fields.Optional("if"), outer_guard);
    const Duration start = clock_;
    const std::optional<Duration> time = fields.PositiveDuration("time");
    if (const Item* inner = fields.Optional("sequence")) {
      for (const char* key : {"blocks", "outputs", "wcet", "birth_from"})
        fields.Refuse(key, "give it to one of its steps");
      ReadSequence(*inner, name + ".", guard_slot);
      if (time && clock_ - start > *time) {
        fields.Error("time", fmt::format("its steps take {}, which is more than {}",
                                         FormatDuration(clock_ - start), FormatDuration(*time)));
      }
    } else {
      if (steps_.size() == kMostSteps)
        throw LimitExceeded{item.where, fmt::format("a sequence can have at most {} steps", kMostSteps)};
      fields.Required("time");
      Work work = ReadWork(fields);
      work.guards = std::exchange(guards_, {});
      work.guard_slot = guard_slot;
      steps_.push_back({name, item.where, start, time.value_or(Duration::zero()), std::move(work)});
    }
    constexpr Duration kLongest = std::chrono::hours(24 * 3650);
    clock_ = std::max(clock_, start + time.value_or(Duration::zero()));
    if (clock_ > kLongest) fields.Error("time", "a sequence can take at most ten years");
    clock_ = std::min(clock_, kLongest);
  }

  Index ReadGuard(const Item* condition, Index outer_guard) {
    if (!ReadText(condition, diagnostics_)) return outer_guard;
    const st::Symbol guard{Type::kBool, memory_.Allocate()};
    if (outer_guard == kNoIndex) {
      guards_.push_back({condition->scalar, guard, "if"});
    } else {
      guards_.push_back({{"FALSE", condition->where}, guard, "if"});
      guards_.push_back({condition->scalar, guard, "if", outer_guard});
    }
    return guard.slot;
  }

  MemoryLayout& memory_;
  Diagnostics& diagnostics_;
  Duration clock_{};
  std::vector<Assignment> guards_;  // waiting for the next step that is not a sequence
  std::vector<Step> steps_;
};

}  // namespace

Work ReadWork(Fields& fields) {
  return {fields.Optional("blocks"), fields.Optional("outputs"), fields.Optional("birth_from"),
          fields.NonNegativeDuration("wcet")};
}

std::vector<Step> ReadSteps(const Item* sequence, MemoryLayout& memory, Diagnostics& diagnostics) {
  if (sequence == nullptr) return {};
  StepReader reader(memory, diagnostics);
  reader.ReadSequence(*sequence, "", kNoIndex);
  return reader.TakeSteps();
}

Duration TotalTime(const std::vector<Step>& steps) {
  return steps.empty() ? Duration::zero() : steps.back().offset + steps.back().time;
}

}  // namespace takt
