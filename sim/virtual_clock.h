#pragma once

#include <cmath>

#include "core/time.h"

namespace takt {

// One host's clock, against the true time of its World. It begins right.
class VirtualClock {
 public:
  Instant Read(Instant truly) const {
    if (drift_ == 0) return truly + error_;
    return truly + error_ + Duration{std::llround(static_cast<double>((truly - since_).count()) * drift_)};
  }

  // The first true instant at which it reads at least `reading`, if it goes on as it does.
  Instant When(Instant reading) const {
    if (reading == kNever) return kNever;
    return drift_ == 0 ? reading - error_ : WhenDrifting(reading);
  }

  void Step(Duration by) { error_ += by; }
  // From `truly` on it gains this share of each second, which is above -1.
  void SetDrift(Instant truly, double drift) {
    error_ = Read(truly) - truly;
    since_ = truly;
    drift_ = drift;
  }

 private:
  Instant WhenDrifting(Instant reading) const {
    const auto ahead = static_cast<double>((reading - error_ - since_).count());
    Instant truly = since_ + Duration{std::llround(ahead / (1 + drift_))};
    while (Read(truly) < reading) truly += Duration{1};
    while (Read(truly - Duration{1}) >= reading) truly -= Duration{1};
    return truly;
  }

  Duration error_{};  // at `since_`
  Instant since_;
  double drift_ = 0;
};

}  // namespace takt
