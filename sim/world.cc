#include "sim/world.h"

#include <algorithm>
#include <stdexcept>

namespace takt {
namespace {

constexpr BusKey kKeyOfEveryWorld{1, 2, 3};

// So that the first instances are announced in time.
Instant EarlyEnough(const Plan& plan, const Conditions& conditions) {
  return kOrigin - 2 * Announcer::kLead - conditions.LongestDelay() -
         plan.bus.round.value_or(Duration::zero());
}

}  // namespace

World::World(const Plan& plan, Instant end, Conditions& conditions, Observer& observer)
    : World(plan, Setup{EarlyEnough(plan, conditions), end}, conditions, observer) {
  StartAll();
}

World::World(const Plan& plan, const Setup& setup, Conditions& conditions, Observer& observer)
    : plan_(&plan),
      end_(setup.end),
      around_{conditions, observer, VirtualBus(plan, conditions), setup.start,
              setup.bytes ? std::optional(kKeyOfEveryWorld) : std::nullopt},
      masters_(setup.masters),
      work_(arena_, plan.nodes.size()),
      ticks_(arena_, plan.nodes.size()) {
  for (Index sender = 0; sender < plan.nodes.size() + setup.masters; ++sender)
    hosts_.push_back({around_, sender});
  for (Index node = 0; node < plan.nodes.size(); ++node) nodes_.push_back({StandIns(conditions)});
}

Instant World::Next() const {
  const Instant nodes = std::min(work_.first().due, ticks_.first().due);
  const auto finished = [](const Node& node) { return node.process && node.process->Finished(); };
  if (nodes == kNever && std::ranges::all_of(nodes_, finished)) return kNever;
  return std::min({nodes, around_.bus.NextArrival(), masters_work_});
}

// What arrives or ends at an instant is in time for it, so timers come last. They run on all nodes before
// anything that they cause does, or a reader's placement would decide what it sees.
void World::Step() {
  around_.now = Next();
  for (auto sender = static_cast<Index>(nodes_.size()); masters_work_ <= now() && sender < hosts_.size();
       ++sender) {
    if (MasterAt(sender) && MasterAt(sender)->NextWork() <= now()) MasterAt(sender)->Work();
    Rearm(sender);
  }
  while (DeliverOrWork() || TickAll()) {
  }
}

void World::RunBefore(Instant limit) {
  while (Next() < limit) Step();
  if (limit != kNever) around_.now = std::max(now(), limit);
}

bool World::DeliverOrWork() {
  if (around_.bus.NextArrival() <= now()) {
    const VirtualBus::Datagram& datagram = around_.bus.TakeFirst();
    if (VirtualNode* receiver = node(datagram.to)) receiver->Receive(datagram);
    Rearm(datagram.to);
    return true;
  }
  if (work_.first().due > now()) return false;
  const auto working = static_cast<Index>(work_.first().timer);
  node(working)->Work();
  Rearm(working);
  return true;
}

bool World::TickAll() {
  ticking_.clear();
  while (ticks_.first().due <= now()) {
    ticking_.push_back(static_cast<Index>(ticks_.first().timer));
    ticks_.Set(ticking_.back(), kNever);
  }
  for (const Index ticked : ticking_) {
    node(ticked)->Tick();
    Rearm(ticked);
  }
  return !ticking_.empty();
}

void World::Rearm(Index sender) {
  if (IsNode(sender)) {
    const VirtualNode* process = node(sender);
    work_.Set(sender, process != nullptr ? process->NextWork() : kNever);
    ticks_.Set(sender, process != nullptr ? process->NextTick() : kNever);
    return;
  }
  masters_work_ = kNever;
  for (const std::unique_ptr<VirtualMaster>& master : masters_) {
    if (master) masters_work_ = std::min(masters_work_, std::max(master->NextWork(), now()));
  }
}

void World::Start(Index sender) {
  if (!IsNode(sender)) {
    if (!MasterAt(sender)) MasterAt(sender) = std::make_unique<VirtualMaster>(hosts_[sender], *plan_);
  } else if (Node& started = nodes_[sender]; !started.process) {
    started.process = std::make_unique<VirtualNode>(hosts_[sender], started.stand_ins, *plan_);
    started.process->Command(stimulus::Start{});
    if (end_ != kNever) started.process->Command(stimulus::EndAt{std::max(end_, ClockOf(sender))});
  }
  Rearm(sender);
}

void World::StartAll() {
  for (Index sender = 0; sender < hosts_.size(); ++sender) Start(sender);
}

void World::Crash(Index sender) {
  if (IsNode(sender)) {
    nodes_[sender].process.reset();
  } else {
    MasterAt(sender).reset();
  }
  Rearm(sender);
}

void World::Stall(Index node, Duration length) {
  if (VirtualNode* process = nodes_[node].process.get()) process->Stall(length);
  Rearm(node);
}

void World::StepClock(Index sender, Duration by) {
  hosts_[sender].clock.Step(by);
  if (IsNode(sender) && node(sender) != nullptr) node(sender)->ClockStepped(by);
  if (!IsNode(sender) && MasterAt(sender)) MasterAt(sender)->ClockStepped(by);
  Rearm(sender);
}

void World::SetDrift(Index sender, double drift) {
  hosts_[sender].clock.SetDrift(now(), drift);
  Rearm(sender);
}

void World::Tell(Index node, const Stimulus& stimulus) {
  if (VirtualNode* process = nodes_[node].process.get()) process->Command(stimulus);
  Rearm(node);
}

void World::Apply(const Plan& plan, Instant at) {
  if (!around_.key || NamesOf(plan.nodes) != NamesOf(plan_->nodes))
    throw std::logic_error("a World applies a version only with the same nodes, and if it carries bytes");
  plan_ = &plan;
  for (Index sender = 0; sender < hosts_.size(); ++sender) {
    if (IsNode(sender) && node(sender) != nullptr) node(sender)->Stage(plan, at);
    if (!IsNode(sender) && MasterAt(sender)) MasterAt(sender)->Stage(plan, at);
    Rearm(sender);
  }
}

void World::Transfer(Archive& archive) {
  archive(around_.now);
  around_.bus.Transfer(archive);
  for (Index sender = 0; sender < hosts_.size(); ++sender) {
    if (IsNode(sender)) {
      node(sender)->Transfer(archive);
    } else {
      MasterAt(sender)->Transfer(archive);
    }
    if (archive.restoring()) Rearm(sender);
  }
}

void World::ForgetThePast(Instant next) {
  around_.now = next - Duration{1};
  for (Node& each : nodes_) each.process->ForgetThePast();
}

}  // namespace takt
