#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/archive.h"
#include "core/kernel/event.h"
#include "core/plan/plan.h"
#include "core/properties/specification.h"

namespace takt {

// Judges one run by one property. For each instant at which something happens, call Pass, then Observe and
// Set for all that happens, then Judge. The first violation stands.
class Monitor {
 public:
  struct Violation {
    enum class Kind : std::uint8_t {
      kNone,
      kBroken,      // whatever follows
      kUnanswered,  // a leads-to's time ran out
      kOwedAtEnd,   // the run ended before something that has to happen
      kUnknowable,  // a condition failed, or a device could not be read
    };
    Kind kind = Kind::kNone;
    Instant at;
    Instant since;  // when a leads-to's premise came
    Fault fault;

    explicit operator bool() const { return kind != Kind::kNone; }
  };

  Monitor(const Plan& plan, const Property& property);

  // Nothing has happened since the last instant, until just before `now`.
  void Pass(Instant now);
  void Observe(const Event& event);
  // For block state and devices. Nothing is a value that cannot be had.
  void Set(const Watched& watched, std::optional<Value> value);
  void Judge(Instant now);
  // The run ends just before `end`.
  void Finish(Instant end);
  // Forgets a violation and all that is owed, and keeps the values.
  void Restart();

  // Whether an event tells of `watched`.
  bool Tells(const Event& event, const Watched& watched) const;

  const Property& property() const { return property_; }
  const Violation& violation() const { return violation_; }
  // "`car.door_1 AND car.position <> 3` is true"
  std::string DescribeViolation() const;
  Value ValueOf(const Watched& watched) const { return memory_[watched.symbol.slot]; }

  // These two are of all that this monitor has judged, and are left out of Transfer.
  bool premise_occurred() const { return premise_occurred_; }
  // A run ended while a leads-to still had time.
  bool answer_outstanding() const { return answer_outstanding_; }

  void Transfer(Archive& archive);

 private:
  std::optional<Letter> Evaluate(Instant now);
  void Take(Instant now, Letter letter);

  const Plan& plan_;
  const Property& property_;
  std::vector<Value> memory_;
  Violation violation_;
  bool unreadable_ = false;
  bool began_ = false;
  Letter letter_ = 0;
  Instant waiting_since_ = kNever;
  Formula::Obligations obligations_ = Formula::Initial();
  bool premise_occurred_ = false;
  bool answer_outstanding_ = false;
};

}  // namespace takt
