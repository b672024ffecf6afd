#include "sim/virtual_bus.h"

#include <algorithm>
#include <functional>

#include "core/wire/wanted.h"

namespace takt {

VirtualBus::VirtualBus(const Plan& plan, Conditions& conditions)
    : conditions_(conditions),
      signal_nodes_(plan.signals.size()),
      transaction_nodes_(plan.transactions.size()),
      parts_(plan.nodes.size()) {
  for (Index node = 0; node < plan.nodes.size(); ++node) {
    const Wanted wanted = WantedBy(plan, node);
    for (const Index signal : wanted.signals) signal_nodes_[signal].push_back(node);
    for (const Index transaction : wanted.transactions) transaction_nodes_[transaction].push_back(node);
  }
}

FrameContent& VirtualBus::PartFor(Index to) {
  if (parts_[to].empty()) receivers_.push_back(to);
  return parts_[to];
}

void VirtualBus::Carry(Index sender, const FrameContent& content, std::size_t copies, Instant leaves) {
  ++carried_;
  for (const FrameContent::Signal& signal : content.signals) {
    for (const Index to : signal_nodes_[signal.signal]) {
      if (to != sender) PartFor(to).Add(signal.signal, signal.stamp, content.ValuesOf(signal));
    }
  }
  for (const Announcement& announcement : content.announcements) {
    for (const Index to : transaction_nodes_[announcement.transaction])
      PartFor(to).announcements.push_back(announcement);
  }
  for (const Index to : receivers_) {
    FrameContent& part = parts_[to];
    part.sent = content.sent;
    signals_.clear();
    for (const FrameContent::Signal& signal : part.signals) signals_.push_back(signal.signal);
    const Fate fate = FateOn(sender, to, signals_, content.sent, copies);
    for (std::size_t copy = 0; copy < fate.copies; ++copy) {
      FrameContent& launched = Launch(to, leaves + fate.delays[copy]).content;
      if (copy + 1 < fate.copies) {
        launched = part;
      } else {
        launched.Swap(part);
      }
    }
    part.Clear();
  }
  receivers_.clear();
}

void VirtualBus::Carry(Index sender, std::string_view bytes, Instant sent, std::size_t copies,
                       Instant leaves) {
  ++carried_;
  for (Index to = 0; to < parts_.size(); ++to) {
    const Fate fate = to == sender ? Fate() : FateOn(sender, to, {}, sent, copies);
    for (std::size_t copy = 0; copy < fate.copies; ++copy)
      Launch(to, leaves + fate.delays[copy]).bytes = bytes;
  }
}

Fate VirtualBus::FateOn(Index sender, Index to, std::span<const Index> signals, Instant sent,
                        std::size_t copies) {
  if (!cuts_.empty() && cuts_.contains({sender, to})) return {};
  return conditions_.Carry({sender < parts_.size() ? sender : kNoIndex, to, signals, sent, carried_, copies});
}

VirtualBus::Datagram& VirtualBus::Launch(Index to, Instant arrives) {
  if (unused_.empty()) {
    unused_.push_back(static_cast<Index>(datagrams_.size()));
    datagrams_.push_back(std::make_unique<Datagram>());
  }
  Datagram& datagram = *datagrams_[unused_.back()];
  flights_.push_back({arrives, launched_++, unused_.back()});
  std::ranges::push_heap(flights_, std::greater{});
  unused_.pop_back();
  datagram.to = to;
  return datagram;
}

const VirtualBus::Datagram& VirtualBus::TakeFirst() {
  std::ranges::pop_heap(flights_, std::greater{});
  if (taken_ != kNoIndex) unused_.push_back(taken_);
  taken_ = flights_.back().datagram;
  flights_.pop_back();
  return *datagrams_[taken_];
}

// In the order of arrival and without the numbers of its bookkeeping, so that equal traffic has equal bytes.
void VirtualBus::Transfer(Archive& archive) {
  std::size_t flights = flights_.size();
  archive(flights);
  if (archive.restoring()) {
    flights_.resize(flights);
    while (datagrams_.size() < flights) datagrams_.push_back(std::make_unique<Datagram>());
    taken_ = kNoIndex;
    unused_.clear();
    for (Index i = 0; i < flights; ++i) flights_[i] = {{}, launched_++, i};
    for (auto i = static_cast<Index>(flights); i < datagrams_.size(); ++i) unused_.push_back(i);
  } else {
    std::ranges::sort(flights_);  // which leaves it a heap
  }
  for (Flight& flight : flights_) {
    Datagram& datagram = *datagrams_[flight.datagram];
    archive(flight.arrives, datagram.to);
    datagram.content.Transfer(archive);
  }
}

}  // namespace takt
