#pragma once

#include <compare>
#include <optional>
#include <span>

#include "core/kernel/arena.h"
#include "core/kernel/messages.h"
#include "core/kernel/waiting_line.h"
#include "core/plan/plan.h"

namespace takt {

// One signal on one node: the value in effect, and those that wait for their instants.
class SignalSlot {
 public:
  // Which of two values is the newer, by the producer's clock.
  struct Rank {
    Instant instant = kLongAgo;
    std::int64_t instance = 0;

    friend auto operator<=>(const Rank&, const Rank&) = default;
  };
  struct Version {
    SignalStamp stamp;
    Rank rank;
    bool own = false;      // produced on this node
    bool partial = false;  // from a version of the file that lacked some of the variables

    bool operator<(const Version& other) const {
      return stamp.effect != other.stamp.effect ? stamp.effect < other.stamp.effect : rank < other.rank;
    }
  };
  struct Found {
    const SignalStamp& stamp;
    std::span<const Value> values;
  };

  SignalSlot(Arena& arena, const Plan& plan, Index signal);

  void Start(Instant now);
  // After the origin, an initial value is not the true one: of a node that joins a running system, or of a
  // signal or variable that a new version of the file adds. Releases that would read it wait for the
  // producer.
  void AwaitProducer(const Plan& plan, Instant now);
  bool Awaited(const SignalInput& input, Instant now) const {
    if (now < state_.awaited_until) return state_.changes == 0 || ReadsNewVariable(input);
    return !input.begins_cycle && state_.changes == 0 && state_.awaited_until > kOrigin && now < StaleFrom();
  }
  // For a note: one has come within its max_age, however long it took.
  bool HeardLately(Instant now) const {
    return now < state_.applied + plan_.max_age.value_or(Duration::zero());
  }
  void ClockStepped(Instant now, Duration by);
  void ForgetThePast(Instant now);
  void Name(StateNamer& name);
  // Takes the variables, new and old, that its namesake in another version of the system file has too.
  void Succeed(const SignalSlot& before, std::span<const std::pair<Index, Index>> variables);

  Rank RankOf(const SignalStamp& stamp) const;
  // False for a duplicate, and for a value older than the one in effect.
  bool IsNew(const Rank& rank) const;
  bool Supersedes(const Rank& rank) const { return rank > state_.current.rank; }
  // Notes a scheduled value, since those come in any order and only this tells their duplicates.
  void Remember(const Rank& rank);
  // Lets the next value in, however old it looks.
  void ForgetOrder() { state_.current.rank = {}; }

  void Apply(const Version& version, std::span<const Value> values, Instant at);
  WaitingLine<Version>& waiting() { return waiting_; }
  Instant NextEffect() const { return waiting_.empty() ? kNever : waiting_.heads().front().stamp.effect; }

  // Whether `stamp` is of the transaction's instance that this node started at `start`.
  bool BelongsTo(const SignalStamp& stamp, std::int64_t instance, Instant start) const;
  // That instance's value, if it is here already.
  std::optional<Found> FindInstance(std::int64_t instance, Instant start) const;

  const SignalPlan& plan() const { return plan_; }
  const SignalStamp& stamp() const { return state_.current.stamp; }
  std::span<const Value> values() const { return values_; }
  std::int64_t changes() const { return state_.changes; }
  bool AppliedAt(Instant at) const { return state_.applied == at; }
  Instant StaleFrom() const { return plan_.max_age ? state_.took_effect + *plan_.max_age : kNever; }

 private:
  struct State {
    Version current;
    Instant took_effect;  // or was meant to, if it came late
    Instant applied = kLongAgo;
    Instant awaited_until = kLongAgo;
    std::uint64_t new_variables =
        0;  // a bit for each that a partial value lacks; the last is for all further ones
    std::int64_t changes = 0;
    std::size_t remembered = 0;
  };

  bool ReadsNewVariable(const SignalInput& input) const;

  const SignalPlan& plan_;
  const TransactionPlan* on_arrival_ = nullptr;  // its transaction, if that has `release: arrival`
  State& state_;
  std::span<Value> values_;
  WaitingLine<Version> waiting_;
  std::span<Rank> recent_;
};

}  // namespace takt
