#include "tests/campaign/world.h"

#include <algorithm>
#include <utility>

#include "core/apply/succession.h"
#include "core/random.h"
#include "core/wire/frame_decoder.h"

namespace takt::campaign {
namespace {

constexpr BusKey kWorldKey{1, 2, 3};

}  // namespace

// One run of `takt node`. It tells its kernel of things in the order in which the live node does.
class World::Process final : private FrameDecoder::Listener {
 public:
  Process(World& world, Index node)
      : world_(world),
        node_(node),
        incarnation_(NextRandom(world.seed_)),
        running_(std::make_unique<Version>(*this, world.plan_, nullptr)) {
    now_ = heartbeat_ = Clock();
    running_->decoder.RequireKeys({kWorldKey}, now_);
    running_->encoder.SealWith(kWorldKey);
    world_.witness_.Began(node, now_, true);
    Tell(stimulus::Start{});
    Send();
  }

  Instant NextWake() const {
    Instant next = std::min(running_->kernel.NextTick(), heartbeat_) - world_.ClockError(node_);
    if (!bodies_.empty()) next = std::min(next, bodies_.begin()->first);
    if (!inbox_.empty() || unnoticed_step_ != Duration::zero()) next = world_.now_;
    return std::max(next, stalled_until);
  }

  void Receive(std::shared_ptr<const std::string> bytes) { inbox_.emplace_back(Clock(), std::move(bytes)); }
  void ClockStepped(Duration by) { unnoticed_step_ += by; }

  void Wake() {
    now_ = std::max(now_, Clock());
    if (const Duration step = std::exchange(unnoticed_step_, {}); step != Duration::zero()) {
      now_ = heartbeat_ = Clock();
      world_.witness_.Began(node_, now_, false);
      running_->decoder.ClockStepped(step);
      Tell(stimulus::ClockStepped{step});
    }
    for (; !inbox_.empty(); inbox_.pop_front())
      running_->decoder.Read(*inbox_.front().second, std::min(inbox_.front().first, now_), *this);
    while (!bodies_.empty() && bodies_.begin()->first <= world_.now_) {
      const Index task = bodies_.extract(bodies_.begin()).mapped();
      running_->kernel.RunBody(task);
      Tell(stimulus::BodyEnded{task, now_, now_});
    }
    if (running_->kernel.NextTick() <= now_) Tell(stimulus::Tick{});
    if (running_->kernel.Paused()) Switch();
    Send();
    world_.witness_.Rested(node_, now_);
  }

  void Tell(const Stimulus& stimulus) { running_->kernel.Tell(now_, stimulus); }
  void TellNow(const Stimulus& stimulus) {
    if (stalled_until <= world_.now_) Wake();
    Tell(stimulus);
  }

  void Stage(const std::shared_ptr<const Plan>& plan, Instant at) {
    staged_ = std::make_unique<Version>(*this, plan, &running_->decoder);
    TellNow(stimulus::PauseAt{at});
  }

  Instant stalled_until = kLongAgo;

 private:
  class Surroundings final : public Host {
   public:
    Surroundings(Process& owner, const Plan& plan) : owner_(owner), plan_(plan) {}

    Instant Reach(Instant at) noexcept override { return std::max(at, owner_.now_); }
    // Every sensor reads the millisecond of its instant.
    std::optional<Value> Read(Index /*channel*/, Instant at) noexcept override {
      return Value{Nanos(at) / 1'000'000};
    }
    bool Write(Index channel, Instant at, Value value) noexcept override {
      owner_.world_.witness_.Wrote(plan_, channel, at, value);
      return true;
    }
    bool Flush(Index device, Instant at) noexcept override {
      owner_.world_.witness_.Flushed(plan_, device, at, owner_.now_);
      return true;
    }
    void Dispatch(Index task) noexcept override {
      const auto longest = static_cast<std::uint64_t>(plan_.tasks[task].wcet.value_or(Duration{}).count());
      owner_.bodies_.emplace(owner_.world_.now_ + Duration{NextRandom(owner_.world_.seed_) % (longest + 1)},
                             task);
    }
    void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept override {
      while (!owner_.running_->encoder.Add(signal, stamp, values)) owner_.Send();
    }
    void Report(const Event& event) noexcept override {
      owner_.world_.witness_.Reported(plan_, owner_.node_, event);
    }

   private:
    Process& owner_;
    const Plan& plan_;
  };

  struct Version {
    Version(Process& owner, const std::shared_ptr<const Plan>& version, const FrameDecoder* before)
        : plan(version),
          decoder(*plan, owner.node_, {}, owner.incarnation_, before),
          encoder(*plan, {.system = plan->name,
                          .sender = plan->nodes[owner.node_].name,
                          .incarnation = owner.incarnation_}),
          host(owner, *plan),
          kernel(*plan, owner.node_, host) {}

    std::shared_ptr<const Plan> plan;
    FrameDecoder decoder;
    FrameEncoder encoder;
    Surroundings host;
    Kernel kernel;
  };

  void Switch() {
    Send();
    const Succession succession(*running_->plan, *staged_->plan);
    staged_->encoder.Continue(running_->encoder);
    bodies_.clear();
    running_.swap(staged_);
    running_->kernel.Succeed(staged_->kernel, succession);
    staged_.reset();
    Tell(stimulus::Tick{});
  }

  Instant Clock() const { return world_.now_ + world_.ClockError(node_); }

  void Send() {
    if (running_->encoder.empty() && now_ < heartbeat_) return;
    heartbeat_ = now_ + LongestQuiet(*running_->plan, running_->plan->nodes[node_]);
    world_.Broadcast(node_, running_->encoder.Finish(now_));
  }

  void Take(const Stimulus& stimulus) noexcept override { Tell(stimulus); }
  void Refused(const Refusal& /*refusal*/) noexcept override {}

  World& world_;
  Index node_;
  std::uint64_t incarnation_;
  std::unique_ptr<Version> running_;
  std::unique_ptr<Version> staged_;
  Instant now_;
  Instant heartbeat_;
  Duration unnoticed_step_{};
  std::deque<std::pair<Instant, std::shared_ptr<const std::string>>> inbox_;
  std::multimap<Instant, Index> bodies_;  // by their ends, in true time
};

World::Master::Master(const std::shared_ptr<const Plan>& version, std::uint64_t incarnation, Instant now)
    : plan(version),
      announcer(*plan),
      encoder(*plan, {.system = plan->name, .sender = kSyncMasterName, .incarnation = incarnation}),
      next(announcer.Next(now)) {
  encoder.SealWith(kWorldKey);
}

World::World(std::shared_ptr<const Plan> plan, Instant start, std::uint64_t seed, Witness& witness)
    : plan_(std::move(plan)), now_(start), seed_(seed), witness_(witness), machines_(plan_->nodes.size()) {
  for (Index sender = 0; sender < machines_.size() + kMasters; ++sender) Start(sender);
}

World::~World() = default;

Instant World::NextEvent() const {
  Instant next = std::min(masters_switch_, flights_.empty() ? kNever : flights_.begin()->first);
  for (const auto& master : masters_) next = std::min(next, master ? master->next : kNever);
  for (const Machine& machine : machines_)
    next = std::min(next, machine.process ? machine.process->NextWake() : kNever);
  return next;
}

void World::RunUntil(Instant end) {
  for (Instant next = NextEvent(); next < end; next = NextEvent()) {
    now_ = std::max(now_, next);
    for (Index master = 0; master < kMasters; ++master) Announce(master);
    if (masters_switch_ <= now_) masters_switch_ = kNever;
    while (!flights_.empty() && flights_.begin()->first <= now_) {
      Flight flight = std::move(flights_.extract(flights_.begin()).mapped());
      if (machines_[flight.to].process) machines_[flight.to].process->Receive(std::move(flight.bytes));
    }
    for (const Machine& machine : machines_) {
      if (machine.process && machine.process->NextWake() <= now_) machine.process->Wake();
    }
  }
  now_ = end;
}

void World::Announce(Index master) {
  std::unique_ptr<Master>& own = masters_[master];
  if (own && masters_switch_ <= now_)
    own = std::make_unique<Master>(plan_, NextRandom(seed_), now_ - Duration{1});
  if (!own || own->next > now_) return;
  for (const Announcement& announcement : own->announcer.Due(own->next)) own->encoder.Add(announcement);
  own->next = own->announcer.Next(now_);
  Broadcast(static_cast<Index>(machines_.size()) + master, own->encoder.Finish(now_));
}

void World::Broadcast(Index from, std::string_view datagram) {
  const auto bytes = std::make_shared<const std::string>(datagram);
  for (Index to = 0; to < machines_.size(); ++to) {
    if (to == from || cuts_.contains({from, to}) || (drops && drops(from, to))) continue;
    const Fate fate = DrawFate(network, seed_);
    for (std::size_t copy = 0; copy < fate.copies; ++copy)
      flights_.emplace(now_ + fate.delays[copy], Flight{to, bytes});
  }
}

void World::Crash(Index sender) {
  if (sender < machines_.size()) {
    machines_[sender].process.reset();
  } else {
    masters_[sender - machines_.size()].reset();
  }
}

void World::Start(Index sender) {
  if (sender >= machines_.size()) {
    std::unique_ptr<Master>& master = masters_[sender - machines_.size()];
    if (!master) master = std::make_unique<Master>(plan_, NextRandom(seed_), now_);
  } else if (!machines_[sender].process) {
    machines_[sender].process = std::make_unique<Process>(*this, sender);
  }
}

void World::Stall(Index node, Duration length) {
  if (Process* process = machines_[node].process.get())
    process->stalled_until = std::max(process->stalled_until, now_ + length);
}

void World::StepClock(Index node, Duration by) {
  SlewClock(node, by);
  if (machines_[node].process) machines_[node].process->ClockStepped(by);
}

void World::SlewClock(Index node, Duration by) { machines_[node].clock_error += by; }

Duration World::ClockError(Index node) const { return machines_[node].clock_error; }

void World::Tell(Index node, const Stimulus& stimulus) { machines_[node].process->TellNow(stimulus); }

void World::Apply(const std::shared_ptr<const Plan>& plan, Instant at) {
  plan_ = plan;
  masters_switch_ = at;
  for (const Machine& machine : machines_) {
    if (machine.process) machine.process->Stage(plan, at);
  }
}

}  // namespace takt::campaign
