#pragma once

#include <compare>
#include <cstdint>
#include <span>
#include <vector>

#include "core/executive/body_traits.h"
#include "core/executive/causes.h"
#include "core/executive/outbox.h"

namespace takt {

// Decides which results leave together: those of short bodies that are equally urgent, and have the same
// start, stage and cause. That follows from the system file, and not from how long anything takes. Once
// constructed it never allocates.
class Batches {
 public:
  // The arguments must outlive it.
  Batches(const Plan& plan, Index node, const std::vector<BodyTraits>& traits, Outbox& outbox);

  Causes& causes() { return causes_; }

  void Dispatched(Index task, std::int64_t urgency, Instant start) noexcept;
  // Nothing waits for that body any longer.
  void Abandon(Index task) noexcept;
  // Ahead of telling the kernel that the body has ended.
  void Ending(Index task) noexcept;
  void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept;
  // After telling the kernel anything: hands the outbox each batch that is complete.
  void Settle() noexcept {
    outbox_.Close();
    if (ending_ != kNoIndex || unblocked_) CloseComplete();
  }
  // Hands it the incomplete ones too.
  void CloseAll() noexcept;

  // After Settle.
  void Transfer(Archive& archive);

 private:
  struct Group {
    std::int64_t urgency = 0;
    Instant start;
    Index stage = 0;

    friend auto operator<=>(const Group&, const Group&) = default;
  };
  struct Key {
    Group group;
    Cause cause;

    friend auto operator<=>(const Key&, const Key&) = default;
  };
  struct Awaited {
    Group group;
    Index bodies = 0;
  };
  struct Member {
    bool under_way = false;  // and counted in `awaited_`
    Key key;                 // of that body
    Key held_for;            // of `results`, unless they are empty
    FrameContent results;
  };

  Member& MemberFor(Index task) { return members_[place_[task]]; }
  bool IsResultOfEnding(Index signal) const;
  void Leave(const Group& group);
  bool IsAwaited(const Group& group) const;
  template <typename Complete>
  void Close(Complete complete);
  void CloseComplete() noexcept;
  void CloseBatchOf(Member& member);

  const Plan& plan_;
  const std::vector<BodyTraits>& traits_;
  Outbox& outbox_;
  Causes causes_;
  std::vector<Index> place_;  // by task: in `members_`, or kNoIndex for one that sends nothing
  std::vector<Member> members_;
  std::vector<Awaited> awaited_;  // falling, so that the most urgent is last
  std::vector<Index> holding_;    // in `members_`
  bool unblocked_ = false;        // since the last Settle, a group's last body has left
  Index ending_ = kNoIndex;       // a task
  Key ending_key_;
  bool ending_shares_ = false;
};

}  // namespace takt
