#include "core/executive/batches.h"

#include <algorithm>
#include <functional>
#include <utility>

namespace takt {

Batches::Batches(const Plan& plan, Index node, const std::vector<BodyTraits>& traits, Outbox& outbox)
    : plan_(plan),
      traits_(traits),
      outbox_(outbox),
      causes_(plan, node),
      place_(plan.tasks.size(), kNoIndex) {
  for (const Index task : TasksOf(plan, plan.nodes[node])) {
    const std::vector<Index> signals = SignalsSentBy(plan, task);
    if (signals.empty()) continue;
    std::size_t values = 0;
    for (const Index signal : signals) values += plan.signals[signal].variables.size();
    place_[task] = static_cast<Index>(members_.size());
    FrameContent& results = members_.emplace_back().results;
    results.signals.reserve(signals.size());
    results.values.reserve(values);
  }
  awaited_.reserve(members_.size() + 1);
  holding_.reserve(members_.size());
}

void Batches::Dispatched(Index task, std::int64_t urgency, Instant start) noexcept {
  if (!traits_[task].shares) return;
  Member& member = MemberFor(task);
  member.under_way = true;
  member.key = {{urgency, start, traits_[task].stage}, causes_.Of(task)};
  auto awaited = std::ranges::lower_bound(awaited_, member.key.group, std::greater{}, &Awaited::group);
  if (awaited == awaited_.end() || awaited->group != member.key.group)
    awaited = awaited_.insert(awaited, {member.key.group});
  ++awaited->bodies;
}

void Batches::Abandon(Index task) noexcept {
  if (place_[task] == kNoIndex || !std::exchange(MemberFor(task).under_way, false)) return;
  Leave(std::exchange(MemberFor(task).key, {}).group);
}

void Batches::Leave(const Group& group) {
  const auto awaited = std::ranges::lower_bound(awaited_, group, std::greater{}, &Awaited::group);
  if (--awaited->bodies > 0) return;
  awaited_.erase(awaited);
  unblocked_ = true;
}

// It stays awaited until Settle, so that the bodies which its result sets going can join its batch.
void Batches::Ending(Index task) noexcept {
  if (place_[task] == kNoIndex) return;
  Member& member = MemberFor(task);
  if (!member.results.empty()) CloseBatchOf(member);
  ending_ = task;
  ending_shares_ = std::exchange(member.under_way, false);
  ending_key_ = ending_shares_ ? std::exchange(member.key, {}) : Key{{}, {Cause::Kind::kBody, task}};
  causes_.Publishes(task, ending_key_.cause);
}

bool Batches::IsResultOfEnding(Index signal) const {
  const SignalPlan& plan = plan_.signals[signal];
  return ending_ != kNoIndex && (plan.state_of == plan_.tasks[ending_].actor ||
                                 std::ranges::find(plan.producers, ending_) != plan.producers.end());
}

// What is no result of a body leaves at once: a note, a replica's state after a miss, a result that it took
// over.
void Batches::Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept {
  if (!IsResultOfEnding(signal)) {
    outbox_.Add(signal, stamp, values);
    return;
  }
  Member& member = MemberFor(ending_);
  FrameContent& results = member.results;
  if (results.signals.size() == results.signals.capacity() ||
      results.values.size() + values.size() > results.values.capacity())
    CloseBatchOf(member);
  if (results.empty()) {
    member.held_for = ending_key_;
    holding_.push_back(place_[ending_]);
  }
  results.Add(signal, stamp, values);
}

void Batches::CloseComplete() noexcept {
  if (ending_ != kNoIndex) {
    Member& member = MemberFor(std::exchange(ending_, kNoIndex));
    if (ending_shares_) {
      Leave(ending_key_.group);
    } else if (!member.results.empty()) {
      CloseBatchOf(member);
    }
  }
  if (std::exchange(unblocked_, false) && !holding_.empty())
    Close([this](const Key& key) { return !IsAwaited(key.group); });
}

void Batches::CloseAll() noexcept {
  Close([](const Key& /*key*/) { return true; });
}

void Batches::CloseBatchOf(Member& member) {
  Close([batch = member.held_for](const Key& key) { return key == batch; });
}

// A body of an earlier stage may yet set one of this stage going.
bool Batches::IsAwaited(const Group& group) const {
  const auto awaited = std::ranges::lower_bound(awaited_, group, std::greater{}, &Awaited::group);
  return awaited != awaited_.end() && awaited->group.urgency == group.urgency &&
         awaited->group.start == group.start;
}

// In the file's order within a batch, so that the MTU cuts it alike whichever body ended first.
template <typename Complete>
void Batches::Close(Complete complete) {
  const auto closing =
      std::ranges::partition(holding_, [&](Index place) { return !complete(members_[place].held_for); });
  const auto before = [this](Index a, Index b) {
    return members_[a].held_for == members_[b].held_for ? a < b : members_[a].held_for < members_[b].held_for;
  };
  if (!std::ranges::is_sorted(closing, before)) std::ranges::sort(closing, before);
  const Key* batch = nullptr;
  for (const Index place : closing) {
    Member& member = members_[place];
    if (batch == nullptr || *batch != member.held_for) outbox_.Close();
    batch = &member.held_for;
    outbox_.Add(member.results);
    member.results.Clear();
  }
  outbox_.Close();
  holding_.erase(closing.begin(), closing.end());
}

void Batches::Transfer(Archive& archive) {
  causes_.Transfer(archive);
  if (archive.restoring()) {
    for (const Index place : holding_) members_[place].results.Clear();
  }
  std::ranges::sort(holding_);
  archive(awaited_, holding_);
  for (Member& member : members_) {
    archive(member.under_way);
    if (member.under_way) archive(member.key);
  }
  for (const Index place : holding_) {
    archive(members_[place].held_for);
    members_[place].results.Transfer(archive);
  }
}

}  // namespace takt
