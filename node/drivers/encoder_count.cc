#include "node/drivers/encoder_count.h"

#include <algorithm>
#include <cmath>

namespace takt {
namespace {

double SecondsBetween(EncoderCount::Time from, EncoderCount::Time to) {
  return std::chrono::duration<double>(to - from).count();
}

}  // namespace

void EncoderCount::Start(Time at, std::optional<std::int64_t> position, std::int64_t range) {
  range_ = range;
  Restart(at, position);
}

void EncoderCount::Restart(Time at, std::optional<std::int64_t> position) {
  if (position && (rollover_ == 0 || !watched_since_)) count_ = *position;
  position_ = position.value_or(0);
  marks_.clear();
  watched_since_ = at;
}

void EncoderCount::Move(Time at, std::int64_t steps) {
  if (steps == 0) return;
  count_ += steps;
  if (!marks_.empty() && at <= marks_.back().at) {
    marks_.back().count = count_;
    return;
  }
  marks_.push_back({at, count_});
  while (marks_.size() > 2 && marks_[1].at <= at - kLongestWindow) marks_.pop_front();
}

void EncoderCount::MoveTo(Time at, std::int64_t position) {
  std::int64_t steps = position - position_;
  if (rollover_ == 0 && range_ > 3 && std::abs(steps) >= range_ - 1) {
    interruption_ =
        "the axis jumped from one end to the other; if it comes round, give the device `rollover`";
    Restart(at, position);
    return;
  }
  if (rollover_ != 0) {
    steps = (steps % rollover_ + rollover_) % rollover_;
    if (2 * steps == rollover_) {
      Lose("the axis jumped by half a turn, in a direction that is not known");
      Restart(at, position);
      return;
    }
    if (2 * steps > rollover_) steps -= rollover_;
  }
  position_ = position;
  Move(at, steps);
}

void EncoderCount::Resume(Time at, std::optional<std::int64_t> position, double most) {
  if (position && (rollover_ == 0 || 2 * most < static_cast<double>(rollover_))) {
    MoveTo(at, *position);
    return;
  }
  Lose(
      "the kernel dropped steps that were not read in time; an absolute axis with a large `rollover` and "
      "`max_rate` loses none");
  Restart(at, position);
}

void EncoderCount::Lose(const std::string& why) {
  interruption_ = why;
  if (doubt_.empty()) doubt_ = why;
}

std::optional<double> EncoderCount::Speed(Time now, Duration window, Duration standstill) const {
  if (!watched_since_ || now < *watched_since_ + window) return std::nullopt;
  if (marks_.size() < 2 || now - marks_.back().at >= standstill) return 0;
  const Mark& last = marks_.back();
  auto first = std::ranges::upper_bound(marks_, last.at - window, {}, &Mark::at);
  // The time that it stood still is not part of this movement.
  if (first != marks_.begin() && first->at - std::prev(first)->at < standstill) --first;
  if (first->at == last.at) return 0;
  const double mean = static_cast<double>(last.count - first->count) / SecondsBetween(first->at, last.at);
  if (now <= last.at) return mean;
  // Any faster, and it would have moved again by now.
  const std::int64_t stride = std::abs(last.count - marks_[marks_.size() - 2].count);
  const double most = static_cast<double>(std::max<std::int64_t>(stride, 1)) / SecondsBetween(last.at, now);
  return std::clamp(mean, -most, most);
}

}  // namespace takt
