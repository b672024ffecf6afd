#include "core/wire/peer_watch.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace takt {

std::uint64_t SequenceWindow::Hear(std::uint64_t sequence, Instant arrived) noexcept {
  const auto count = [](std::uint64_t bits) { return static_cast<std::uint64_t>(std::popcount(bits)); };
  const auto shifted = [](std::uint64_t bits, std::uint64_t by) { return by < 64 ? bits << by : 0; };
  if (highest_ == 0) highest_ = sequence;  // what was sent before this node listened is no loss
  if (sequence < highest_) {
    const std::uint64_t bit = shifted(1, highest_ - sequence - 1);
    young_ &= ~bit;
    old_ &= ~bit;
  }
  std::uint64_t lost = 0;
  if (std::chrono::abs(arrived - aged_) >= kReorderTime) {
    lost = count(old_);
    old_ = std::exchange(young_, 0);
    aged_ = arrived;
  }
  if (sequence <= highest_) return lost;

  const std::uint64_t ahead = sequence - std::exchange(highest_, sequence);
  const std::uint64_t missing = count(young_ | old_) + ahead - 1;
  young_ = shifted(young_, ahead) | (shifted(1, ahead - 1) - 1);
  old_ = shifted(old_, ahead);
  return lost + missing - count(young_ | old_);
}

void PeerWatch::Hear(const FrameHeader& header, Instant arrived) noexcept {
  auto* process = std::ranges::find(processes_, header.incarnation, &Process::incarnation);
  if (process == processes_.end()) {
    process = std::ranges::min_element(processes_, {}, &Process::last_used);
    *process = {.incarnation = header.incarnation};
  }
  received_.Add(1);
  process->last_used = received_.get();
  lost_.Add(process->window.Hear(header.sequence, arrived));
  last_heard_.Set(arrived);
  transit_.Set(arrived - header.sent);
}

PeerStatus PeerWatch::Status() const {
  const Instant heard = last_heard_.get();
  const Duration transit = transit_.get();
  return {name_,       received_.get(),
          lost_.get(), heard == kNever ? std::nullopt : std::optional(heard),
          transit,     transit < -tolerated_ || transit > kLongestTransit + tolerated_};
}

}  // namespace takt
