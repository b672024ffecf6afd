#include "lib/recording/journal_ring.h"

#include <algorithm>
#include <utility>

namespace takt {
namespace {

// The member of a stimulus or call that points outside it, or null.
template <typename Variant>
auto* ValuesIn(Variant& variant) {
  using Span =
      std::conditional_t<std::is_const_v<Variant>, const std::span<const Value>, std::span<const Value>>;
  return std::visit(
      [](auto& kind) -> Span* {
        if constexpr (requires { kind.values; }) return &kind.values;
        return nullptr;
      },
      variant);
}

}  // namespace

// NOLINTNEXTLINE(bugprone-exception-escape): std::visit throws only for a variant without a value.
void JournalRing::Told(Instant now, const Stimulus& stimulus) noexcept {
  if (dropping_) dropping_ = !ring_.Push(Gap{});
  now_ = now;
  busy_ = false;
  if (const auto* values = ValuesIn(stimulus)) PushValues(*values);
  Push(Begin{now, stimulus});
}

// NOLINTNEXTLINE(bugprone-exception-escape): std::visit throws only for a variant without a value.
void JournalRing::Called(const HostCall& call) noexcept {
  // A frame can wait the few microseconds that it takes to copy a small state.
  constexpr std::size_t kSmallState = 32'768;
  busy_ = busy_ || std::holds_alternative<call::Dispatch>(call) ||
          (std::holds_alternative<call::Send>(call) && state_.size() > kSmallState);
  if (const auto* values = ValuesIn(call)) PushValues(*values);
  Push(call);
}

void JournalRing::Done(Instant next_tick, std::span<const std::byte> state) noexcept {
  Push(End{next_tick});
  if (dropping_ || !snapshot_wanted_.load(std::memory_order_acquire)) return;  // pairs with AskForSnapshot
  // A copy takes at most a nanosecond for each byte. A node that is never idle has to find the time anyway.
  constexpr int kMostStepsWaited = 1000;
  const Duration needed = std::chrono::microseconds(100) + Duration{state.size()};
  if ((busy_ || next_tick < now_ + needed) && ++steps_waited_ < kMostStepsWaited) return;
  steps_waited_ = 0;
  std::ranges::copy(state, state_.begin());
  snapshot_wanted_.store(false, std::memory_order_relaxed);  // the ring publishes this and the copy
  if (!ring_.Push(Copied{})) snapshot_wanted_.store(true, std::memory_order_relaxed);
}

void JournalRing::Push(const Entry& entry) noexcept { dropping_ = dropping_ || !ring_.Push(entry); }

void JournalRing::PushValues(std::span<const Value> values) noexcept {
  for (Values part{}; !values.empty(); values = values.subspan(part.count)) {
    part.count = std::min(values.size(), part.values.size());
    std::ranges::copy(values.first(part.count), part.values.begin());
    Push(part);
  }
}

void JournalRing::AskForSnapshot() {
  if (!std::exchange(asked_, true)) snapshot_wanted_.store(true, std::memory_order_release);
}

void JournalRing::Drain(Consumer& consumer) {
  for (std::size_t left = ring_.capacity(); left > 0 && ring_.Front() != nullptr; --left) {
    const Entry entry = *ring_.Front();
    ring_.Pop();
    Consume(entry, consumer);
  }
}

void JournalRing::Consume(Entry entry, Consumer& consumer) {
  if (const auto* part = std::get_if<Values>(&entry)) {
    values_.insert(values_.end(), part->values.begin(), part->values.begin() + part->count);
    return;
  }
  if (auto* begin = std::get_if<Begin>(&entry)) {
    if (auto* values = ValuesIn(begin->stimulus)) *values = values_;
    consumer.journal().Told(begin->now, begin->stimulus);
  } else if (auto* call = std::get_if<HostCall>(&entry)) {
    if (auto* values = ValuesIn(*call)) *values = values_;
    consumer.journal().Called(*call);
  } else if (const auto* end = std::get_if<End>(&entry)) {
    consumer.journal().Done(end->next_tick, {});
  } else if (std::holds_alternative<Copied>(entry)) {
    asked_ = false;
    consumer.Snapshot(state_);
  } else {
    consumer.Gap();
  }
  values_.clear();
}

}  // namespace takt
