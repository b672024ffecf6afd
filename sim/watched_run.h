#pragma once

#include <deque>
#include <span>

#include "core/properties/monitor.h"
#include "sim/world.h"

namespace takt {

// A simulation whose properties are judged after each instant in [origin, end). To them a device's input is
// what it would read at that instant, whether or not an actor reads it.
class WatchedRun final : private Observer {
 public:
  // The arguments must outlive it; `observer` may be null. Throws if a property names an input that has
  // nothing to stand in for it.
  WatchedRun(const Plan& plan, Instant end, std::span<const Property> properties, Conditions& conditions,
             Observer* observer);

  // As in World.
  Instant Next() const { return std::min(world_.Next(), at_origin_); }
  void Step();
  // Once Next() has reached the end.
  void FinishProperties();

  const std::deque<Monitor>& monitors() const { return monitors_; }

  // Between steps. That of the conditions is apart.
  void Transfer(Archive& archive);
  void ForgetThePast() { world_.ForgetThePast(Next()); }

 private:
  void Observe(Index node, const Event& event) override;
  Journal* JournalOf(Index node) override {
    return observer_ == nullptr ? nullptr : observer_->JournalOf(node);
  }
  void Look(Monitor& monitor, Instant now);

  const Plan& plan_;
  Instant end_;
  Observer* observer_;
  Instant at_origin_ = kOrigin;  // is judged even if nothing happens there; kNever once it has been
  std::deque<Monitor> monitors_;
  World world_;
};

}  // namespace takt
