#include "sim/wire.h"

#include <algorithm>
#include <functional>

namespace takt {
namespace {

void AddReceiver(std::vector<Index>& nodes, Index node) {
  const auto place = std::ranges::lower_bound(nodes, node);
  if (place == nodes.end() || *place != node) nodes.insert(place, node);
}

}  // namespace

Wire::Wire(const Plan& plan, Conditions& conditions)
    : conditions_(conditions),
      slots_(plan),
      copies_(plan.bus.copies),
      signal_nodes_(plan.signals.size()),
      transaction_nodes_(plan.transactions.size()),
      links_(plan.nodes.size()) {
  for (Index index = 0; index < plan.tasks.size(); ++index) {
    const TaskPlan& task = plan.tasks[index];
    const Index node = plan.NodeOf(index);
    for (const SignalInput& input : task.signal_inputs) AddReceiver(signal_nodes_[input.signal], node);
    for (const Index replica : plan.actors[task.actor].replicas) {
      for (const Index signal : plan.actors[replica].state_signals) AddReceiver(signal_nodes_[signal], node);
    }
    if (task.gate) AddReceiver(signal_nodes_[task.gate->signal], node);
    if (task.transaction != kNoIndex) AddReceiver(transaction_nodes_[task.transaction], node);
  }
}

void Wire::Send(Index from, Instant now, Index signal, const SignalStamp& stamp,
                std::span<const Value> values) {
  const std::optional<Duration> wait = slots_.Wait(datagram_, from, now, signal);
  if (!wait) return;
  for (const Index to : signal_nodes_[signal]) {
    if (to == from) continue;
    const Passage passage{from, to, signal, now, datagram_, copies_};
    const Fate& fate = FateOn(passage);
    for (std::size_t copy = 0; copy < fate.copies; ++copy) {
      Message& message = Launch(passage, *wait + fate.delays[copy]);
      message.stamp = stamp;
      message.values.assign(values.begin(), values.end());
    }
  }
}

void Wire::Announce(Instant now, const Announcement& announcement) {
  const std::optional<Duration> wait = slots_.Wait(datagram_, kNoIndex, now, kNoIndex);
  if (!wait) return;
  for (const Index to : transaction_nodes_[announcement.transaction]) {
    const Passage passage{kNoIndex, to, kNoIndex, now, datagram_, copies_};
    const Fate& fate = FateOn(passage);
    for (std::size_t copy = 0; copy < fate.copies; ++copy)
      Launch(passage, *wait + fate.delays[copy]).announcement = announcement;
  }
}

Wire::Delivery Wire::TakeFirst() {
  std::ranges::pop_heap(queue_, std::greater{});
  const Flight flight = queue_.back();
  queue_.pop_back();
  unused_.push_back(flight.message);
  Message& message = messages_[flight.message];
  if (message.signal == kNoIndex)
    return {message.to, stimulus::Sync{message.announcement, message.sent, flight.arrives}};
  delivered_.swap(message.values);
  return {message.to,
          stimulus::Signal{message.signal, message.stamp, message.sent, flight.arrives, delivered_}};
}

// In the order of arrival and without the numbers of its bookkeeping, so that equal traffic has equal bytes.
void Wire::Transfer(Archive& archive) {
  slots_.Transfer(archive);
  std::size_t flights = queue_.size();
  archive(flights);
  if (archive.restoring()) {
    queue_.resize(flights);
    messages_.resize(flights);
    unused_.clear();
    for (Index i = 0; i < flights; ++i) queue_[i] = {{}, launched_++, i};
  } else {
    std::ranges::sort(queue_,
                      [](const Flight& a, const Flight& b) { return b > a; });  // which leaves it a heap
  }
  for (Flight& flight : queue_) {
    Message& message = messages_[flight.message];
    archive(flight.arrives, message.to, message.signal, message.sent);
    if (message.signal == kNoIndex) {
      archive(message.announcement);
    } else {
      archive(message.stamp, message.values);
    }
  }
}

const Fate& Wire::FateOn(const Passage& passage) {
  Link& link = links_[passage.to];
  if (link.datagram != datagram_) link = {datagram_, conditions_.Carry(passage)};
  return link.fate;
}

Wire::Message& Wire::Launch(const Passage& passage, Duration delay) {
  if (unused_.empty()) {
    unused_.push_back(static_cast<Index>(messages_.size()));
    messages_.emplace_back();
  }
  Message& message = messages_[unused_.back()];
  queue_.push_back({passage.sent + delay, launched_++, unused_.back()});
  std::ranges::push_heap(queue_, std::greater{});
  unused_.pop_back();
  message.to = passage.to;
  message.signal = passage.signal;
  message.sent = passage.sent;
  return message;
}

}  // namespace takt
