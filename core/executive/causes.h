#pragma once

#include <array>
#include <compare>
#include <vector>

#include "core/archive.h"
#include "core/plan/plan.h"

namespace takt {

// What a body waited for besides the clock: a small set of datagrams, bodies and triggers. Two bodies of one
// instant with the same cause are ready together, however long anything takes. With different causes they
// are so only by chance.
class Cause {
 public:
  enum class Kind : std::uint8_t {
    kDatagram,  // by the first signal in it that a member waits for
    kBody,      // by its task
    kSignal,
    kChannel,
    kSyncMaster,
  };

  Cause() = default;
  Cause(Kind kind, Index subject) : leads_{(static_cast<Index>(kind) + 1) << kSubjectBits | subject} {}

  // False if the set has no room for that.
  bool Include(const Cause& other);
  friend auto operator<=>(const Cause&, const Cause&) = default;

 private:
  static constexpr Index kSubjectBits = 28;

  std::array<Index, 4> leads_{};  // falling, so the unused are last
};

// Follows the causes along one node's chains.
class Causes {
 public:
  Causes(const Plan& plan, Index node);

  void BeginDatagram() noexcept { datagram_ = {}; }
  void Arrived(Index signal) noexcept;
  // Those who wait for the task's signals get this cause.
  void Publishes(Index task, const Cause& cause) noexcept;
  // Of a body that is dispatched now.
  Cause Of(Index task) const noexcept;

  void Transfer(Archive& archive) { archive(of_chained_); }

 private:
  const Plan& plan_;
  std::vector<Index> place_;  // by signal: in `of_chained_`, or kNoIndex
  std::vector<Cause> of_chained_;
  Cause datagram_;  // that is being read
};

}  // namespace takt
