#include "core/wire/peer_watch.h"

#include <fmt/core.h>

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

PeerWatch::Verdict PeerWatch::Hear(const FrameHeader& header, const Hearing& hearing) noexcept {
  const Instant steady = hearing.arrived - hearing.stepped;
  const Duration transit = hearing.arrived - header.sent;
  Process* process = std::ranges::find_if(processes_, [&](const Process& each) {
    return each.first != kNever && each.incarnation == header.incarnation;
  });
  if (process == processes_.end()) process = nullptr;
  if (hearing.authentic && IsRepeat(process, header, hearing)) {
    // A clock that is far behind looks just the same, and must be named.
    if (last_heard_.get() == kNever) transit_.Set(transit);
    const bool old = hearing.listening_since ? transit > kLongestTransit + tolerated_
                                             : process != nullptr && steady - process->last > kGone;
    return old ? Verdict::kReplayed : Verdict::kSkip;
  }
  if (process == nullptr) process = &Admit(header.incarnation, steady);
  if (hearing.authentic) process->frames.Note(header.sequence);
  if (process != holder_ && steady - process->last > 2 * kHeartbeat) process->first = steady;
  process->last = std::max(process->last, steady);
  if (hearing.patience) {
    if (const Verdict verdict = Arbitrate(*process, *hearing.patience); verdict != Verdict::kUse)
      return verdict;
  }

  Service& service = services_[static_cast<std::size_t>(process - processes_.data())];
  if (hearing.source != 0 && header.api_port != 0 && header.api_port <= 0xFFFF)
    service.address.Set(std::uint64_t{hearing.source} << 16U | header.api_port);
  service.heard.Set(steady);
  received_.Add(1);
  lost_.Add(process->gaps.Hear(header.sequence, steady));
  last_heard_.Set(hearing.arrived);
  transit_.Set(transit);
  return Verdict::kUse;
}

// What this table cannot remember was sent before the node started, or before the table forgot its process.
bool PeerWatch::IsRepeat(const Process* process, const FrameHeader& header, const Hearing& hearing) const {
  if (process != nullptr && process->frames.IsAhead(header.sequence)) return false;
  if (process != nullptr && process->frames.HasCome(header.sequence)) return true;
  return hearing.listening_since &&
         header.sent - hearing.stepped < std::max(*hearing.listening_since, forgotten_);
}

PeerWatch::Process& PeerWatch::Admit(std::uint64_t incarnation, Instant steady) {
  Process* oldest = std::ranges::min_element(
      processes_, {}, [this](const Process& each) { return &each == holder_ ? kNever : each.last; });
  forgotten_ = std::max(forgotten_, oldest->last + tolerated_);
  services_[static_cast<std::size_t>(oldest - processes_.data())].address.Set(0);
  return *oldest = {.incarnation = incarnation, .first = steady};
}

// A restart and a namesake both begin with a new process. Only a namesake is heard beside the old one.
PeerWatch::Verdict PeerWatch::Arbitrate(Process& process, Duration patience) {
  if (holder_ == nullptr) holder_ = &process;
  if (holder_ == &process) return Verdict::kUse;
  const Duration together = std::min(holder_->last, process.last) - std::max(holder_->first, process.first);
  if (process.last - holder_->last > (together > SequenceWindow::kReorderTime ? kGone : patience)) {
    holder_ = &process;
    process.gaps = {};
    contested_at_.Set(kLongAgo);
    return Verdict::kUse;
  }
  if (together < 2 * kHeartbeat) return Verdict::kSkip;
  contested_at_.Set(process.last);
  return Verdict::kNamesake;
}

PeerStatus PeerWatch::Status(Instant steady_now) const {
  const Instant heard = last_heard_.get();
  const Duration transit = transit_.get();
  PeerStatus status{name_,
                    received_.get(),
                    lost_.get(),
                    heard == kNever ? std::nullopt : std::optional(heard),
                    transit,
                    transit < -tolerated_ || transit > kLongestTransit + tolerated_,
                    contested_at_.get() > steady_now - kGone};
  for (const Service& service : services_) {
    const std::uint64_t at = service.address.get();
    if (at == 0 || service.heard.get() <= steady_now - kGone) continue;
    status.addresses.push_back(fmt::format("{}.{}.{}.{}:{}", at >> 40U, at >> 32U & 255U, at >> 24U & 255U,
                                           at >> 16U & 255U, at & 0xFFFFU));
  }
  return status;
}

}  // namespace takt
