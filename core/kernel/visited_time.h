#pragma once

#include <algorithm>
#include <array>

#include "core/kernel/named_state.h"

namespace takt {

// The stretches of the timeline in which a node has released instances. After the clock steps back it keeps
// out of them, so nothing runs twice, and yet a clock that was wrongly set ahead and is put right costs no
// wait.
class VisitedTime {
 public:
  void Visit(Instant at) { Widen(current_, {at, at}); }
  bool VisitedBeforeStep(Instant at) const {
    for (std::size_t i = 0; i < count_; ++i) {
      if (earlier_[i].first <= at && at <= earlier_[i].last) return true;
    }
    return false;
  }

  void ClockStepped() {
    if (current_.first == kNever) return;
    if (count_ < earlier_.size()) ++count_;
    Widen(earlier_[count_ - 1], current_);
    current_ = {};
  }

  void Name(StateNamer& name) {
    const auto name_stretch = [&name](Stretch& stretch) {
      auto& [first, last] = stretch;
      name("stretch.first", first);
      name("stretch.last", last);
    };
    name_stretch(current_);
    count_ = name.Count("node.stretches", count_, earlier_.size());
    std::for_each_n(earlier_.begin(), count_, name_stretch);
  }

 private:
  struct Stretch {
    Instant first = kNever;
    Instant last = kLongAgo;
  };

  static void Widen(Stretch& stretch, Stretch by) {
    stretch = {std::min(stretch.first, by.first), std::max(stretch.last, by.last)};
  }

  Stretch current_;
  std::array<Stretch, 8> earlier_;  // the last one grows to hold all further stretches
  std::size_t count_ = 0;
};

}  // namespace takt
