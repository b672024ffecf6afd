#include "sim/simulator.h"

namespace takt {

Simulator::Simulator(const Plan& plan, Instant end, Conditions& conditions, Observer& observer)
    : wire_(plan, conditions),
      announcer_(plan),
      work_(arena_, plan.nodes.size()),
      ticks_(arena_, plan.nodes.size()) {
  const Instant start =
      kOrigin - 2 * Announcer::kLead - conditions.LongestDelay() - plan.bus.round.value_or(Duration::zero());
  next_announcement_ = announcer_.Next(start);
  for (Index node = 0; node < plan.nodes.size(); ++node) {
    nodes_.emplace_back(VirtualNode::Surroundings{plan, wire_, conditions, observer}, node, start);
    Tell(node, start, stimulus::Start{});
    Tell(node, start, stimulus::EndAt{end});
  }
}

// A node that has not finished always has a timer: the one for its end.
Instant Simulator::Next() const {
  const Instant nodes = std::min(work_.first().due, ticks_.first().due);
  return nodes == kNever ? kNever : std::min({nodes, wire_.NextArrival(), next_announcement_});
}

// What arrives or ends at an instant is in time for it, so timers come last. They run on all nodes before
// anything that they cause does, or a reader's placement would decide what it sees.
void Simulator::Step() {
  const Instant now = Next();
  if (now == next_announcement_) {
    wire_.BeginDatagram();
    for (const Announcement& announcement : announcer_.Due(now)) wire_.Announce(now, announcement);
    next_announcement_ = announcer_.Next(now);
  }
  while (DeliverOrWork(now) || TickAll(now)) {
  }
}

void Simulator::RunBefore(Instant limit) {
  while (Next() < limit) Step();
}

void Simulator::Tell(Index node, Instant now, const Stimulus& stimulus) {
  nodes_[node].Tell(now, stimulus);
  Rearm(node);
}

void Simulator::Transfer(Archive& archive) {
  archive(next_announcement_);
  wire_.Transfer(archive);
  for (Index node = 0; node < nodes_.size(); ++node) {
    nodes_[node].Transfer(archive);
    if (archive.restoring()) Rearm(node);
  }
}

void Simulator::ForgetThePast(Instant next) {
  for (VirtualNode& node : nodes_) node.ForgetThePast(next - Duration{1});
}

void Simulator::Rearm(Index node) {
  work_.Set(node, nodes_[node].NextWork());
  ticks_.Set(node, nodes_[node].NextTick());
}

bool Simulator::DeliverOrWork(Instant now) {
  if (wire_.NextArrival() <= now) {
    const Wire::Delivery delivery = wire_.TakeFirst();
    Tell(delivery.to, now, delivery.stimulus);
    return true;
  }
  if (work_.first().due > now) return false;
  const auto node = static_cast<Index>(work_.first().timer);
  nodes_[node].Work(now);
  Rearm(node);
  return true;
}

bool Simulator::TickAll(Instant now) {
  ticking_.clear();
  while (ticks_.first().due <= now) {
    ticking_.push_back(static_cast<Index>(ticks_.first().timer));
    ticks_.Set(ticking_.back(), kNever);
  }
  for (const Index node : ticking_) Tell(node, now, stimulus::Tick{});
  return !ticking_.empty();
}

}  // namespace takt
