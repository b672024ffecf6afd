#include "core/executive/outbox.h"

#include <algorithm>
#include <utility>

#include "core/wire/frame.h"

namespace takt {
namespace {

// Without slots a datagram waits only until the latches of the instant are done.
constexpr std::size_t kQueuedWithoutSlots = 16;

}  // namespace

Outbox::Outbox(const Plan& plan, std::string_view sender, Link& link)
    : plan_(plan),
      link_(link),
      header_bytes_(HeaderBytes(plan, sender)),
      quiet_(LongestQuiet(plan, sender)),
      signal_bytes_(plan.signals.size()) {
  const bool master = sender == kSyncMasterName;
  if (plan.bus.round && !(master && plan.transactions.empty())) gate_.emplace(plan.bus, sender);
  queue_.resize(gate_ ? 2 * gate_->slot().frames : kQueuedWithoutSlots);

  std::size_t most_values = 0;
  if (const std::optional<Index> node = FindByName(plan.nodes, sender)) {
    const auto sends = [&](Index signal) {
      signal_bytes_[signal] = LongestEncoding(plan.signals[signal]);
      most_values =
          std::max({most_values, plan.bus.mtu / sizeof(Value), plan.signals[signal].variables.size()});
    };
    for (const Index task : TasksOf(plan, plan.nodes[*node]))
      std::ranges::for_each(SignalsSentBy(plan, task), sends);
    std::ranges::for_each(plan.nodes[*node].notes, sends);
  }
  const auto reserve = [&](FrameContent& content) {
    content.values.reserve(most_values);
    if (most_values > 0) content.signals.reserve(1 + plan.bus.mtu / LongestEncoding(SignalPlan()));
    if (master) content.announcements.reserve(1 + plan.bus.mtu / LongestEncoding(TransactionPlan()));
  };
  reserve(open_.content);
  for (Datagram& datagram : queue_) reserve(datagram.content);
}

void Outbox::Add(const FrameContent& results) noexcept {
  std::size_t bytes = 0;
  for (const FrameContent::Signal& signal : results.signals) bytes += signal_bytes_[signal.signal];
  MakeRoom(bytes);
  for (const FrameContent::Signal& signal : results.signals)
    Add(signal.signal, signal.stamp, results.ValuesOf(signal));
}

void Outbox::Add(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept {
  MakeRoom(signal_bytes_[signal]);
  open_.content.Add(signal, stamp, values);
  open_.bytes += signal_bytes_[signal];
}

void Outbox::Add(const Announcement& announcement) noexcept {
  const std::size_t bytes = LongestEncoding(plan_.transactions[announcement.transaction]);
  MakeRoom(bytes);
  open_.content.announcements.push_back(announcement);
  open_.bytes += bytes;
}

void Outbox::MakeRoom(std::size_t bytes) {
  if (!FitsMtu(plan_.bus, header_bytes_ + open_.bytes + bytes)) Close();
}

void Outbox::Enqueue() {
  if (queued_ == queue_.size()) SendWhatMayLeave();
  if (queued_ == queue_.size()) {
    Pop();
    link_.Dropped();
  }
  open_.content.sequence = ++sequence_;
  if (gate_ || heartbeat_ != kNever) open_.content.sent = link_.Now();
  if (heartbeat_ != kNever) heartbeat_ = open_.content.sent + quiet_;
  Datagram& last = Queued(queued_++);
  last.content.Swap(open_.content);
  last.bytes = std::exchange(open_.bytes, 0);
  fresh_ = true;
}

void Outbox::Pop() {
  Queued(0).content.Clear();
  // While few wait, the same few stay in the cache.
  first_ = --queued_ == 0 ? 0 : (first_ + 1) % queue_.size();
}

void Outbox::SendDue(Instant now) noexcept {
  if (now >= heartbeat_) Enqueue();
  if (fresh_ || now >= slot_due_) SendWhatMayLeave();
}

// The clock is read anew for each, since after a late wake-up the slot may be over.
void Outbox::SendWhatMayLeave() {
  fresh_ = false;
  for (; queued_ > 0; Pop()) {
    Datagram& datagram = Queued(0);
    const Instant now = link_.Now();
    Instant through = now;
    if (gate_) {
      slot_due_ = gate_->Earliest(now, header_bytes_ + datagram.bytes);
      if (slot_due_ > now) return;
      through = gate_->Book(now, header_bytes_ + datagram.bytes);
    } else {
      datagram.content.sent = now;
    }
    link_.Transmit(datagram.content, plan_.bus.copies, through);
  }
  slot_due_ = kNever;
}

void Outbox::ClockStepped(Duration by) noexcept {
  if (heartbeat_ != kNever) heartbeat_ += by;
  if (gate_) gate_->ClockStepped();
  if (slot_due_ != kNever) slot_due_ = link_.Now();
}

void Outbox::Succeed(Outbox& before, const Renumbering& forward) noexcept {
  before.Close();
  before.SendFresh();
  if (gate_ && before.gate_) gate_->Succeed(*before.gate_);
  sequence_ = before.sequence_ - before.queued_;
  for (; before.queued_ > 0; before.Pop()) {
    const FrameContent& content = before.Queued(0).content;
    for (const FrameContent::Signal& signal : content.signals) {
      const Index renumbered = forward.signals[signal.signal];
      if (renumbered != kNoIndex && signal_bytes_[renumbered] > 0 &&
          plan_.signals[renumbered].shape == forward.from.signals[signal.signal].shape)
        Add(renumbered, signal.stamp, content.ValuesOf(signal));
    }
    for (Announcement announcement : content.announcements) {
      announcement.transaction = forward.transactions[announcement.transaction];
      if (announcement.transaction != kNoIndex) Add(announcement);
    }
    Enqueue();
    Queued(queued_ - 1).content.sent = content.sent;
  }
  heartbeat_ = before.heartbeat_;
}

void Outbox::Transfer(Archive& archive) {
  if (!gate_) return;
  while (archive.restoring() && queued_ > 0) Pop();
  gate_->Transfer(archive);
  archive(queued_, slot_due_);
  for (std::size_t place = 0; place < queued_; ++place) {
    Queued(place).content.Transfer(archive);
    archive(Queued(place).bytes);
  }
}

}  // namespace takt
