#include "tests/campaign/language/bench.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <stdexcept>

#include "core/load/load.h"
#include "core/text.h"
#include "tests/campaign/language/probe.h"

namespace takt::campaign::language {
namespace {

std::shared_ptr<const Plan> LoadForBench(const std::string& text) {
  static const Environment kEnvironment = [] {
    Environment environment = PureEnvironment();
    environment.catalog.drivers["probe"] = [](Fields& /*fields*/, LoadContext& /*context*/) {
      return Probe::Model();
    };
    return environment;
  }();
  const LoadResult result = LoadSystem("system.yaml", text, kEnvironment);
  if (!result.plan) throw std::runtime_error(Join(result.errors, "\n"));
  return result.plan;
}

int NumberIn(const std::string& name) { return static_cast<int>(std::strtol(name.c_str() + 1, nullptr, 10)); }

class Bench final : private Conditions, private Observer {
 public:
  using Kind = Incident::Kind;

  Bench(const System& system, const Script& script, std::uint64_t timing)
      : system_(system),
        script_(script),
        instant_(timing == 0),
        seed_(timing),
        first_(LoadForBench(TextOf(system, false))),
        world_(*first_, {.start = kOrigin - Lasting(120), .bytes = script.sealed}, *this, *this) {
    const auto devices = static_cast<std::size_t>(system.DeviceOfWatcher(system.watchers.size()));
    trace_.refused.resize(devices);
    trace_.readings.resize(devices);
    trace_.events.resize(devices);
    trace_.endings.resize(system.actors.size() + system.watchers.size());
  }

  Trace Run() {
    std::multimap<double, std::function<void()>> actions;
    for (const Incident& incident : script_.incidents) {
      actions.emplace(incident.from, [&] { Begin(incident); });
      if (incident.to < script_.end) actions.emplace(incident.to, [&] { End(incident); });
    }
    world_.StartAll();
    for (const auto& [at, action] : actions) {
      world_.RunBefore(kOrigin + Lasting(at));
      action();
    }
    world_.RunBefore(kOrigin + Lasting(script_.end));
    return std::move(trace_);
  }

 private:
  Index SenderOf(const Incident& incident) const {
    return static_cast<Index>(incident.subject == kNone ? system_.nodes() : incident.subject);
  }

  void Begin(const Incident& incident) {
    switch (incident.kind) {
      case Kind::kCrash:
        return world_.Crash(SenderOf(incident));
      case Kind::kStall:
        return world_.Stall(SenderOf(incident), Lasting(incident.to - incident.from));
      case Kind::kClock:
        return world_.StepClock(SenderOf(incident), Lasting(incident.amount));
      case Kind::kShutdown:
        return world_.Tell(SenderOf(incident), stimulus::Shutdown{});
      case Kind::kStop:
        return TellActor(incident.subject, [](Index actor) { return stimulus::SetRunning{actor, false}; });
      case Kind::kSet:
        return TellActor(incident.subject, [this](Index actor) { return Setting(actor); });
      case Kind::kApply:
        second_ = LoadForBench(TextOf(system_, true));
        return world_.Apply(*second_, kOrigin + Lasting(incident.to));
      default:
        return;
    }
  }

  void End(const Incident& incident) {
    if (incident.kind == Kind::kClock) world_.StepClock(SenderOf(incident), -Lasting(incident.amount));
    if (incident.kind == Kind::kStop)
      TellActor(incident.subject, [](Index actor) { return stimulus::SetRunning{actor, true}; });
    if (incident.kind != Kind::kCrash && incident.kind != Kind::kShutdown) return;
    world_.Crash(SenderOf(incident));
    for (Probe* probe : probes_) {
      if (probe->node() == incident.subject) probe->Reopen(world_.ClockOf(SenderOf(incident)));
    }
    world_.Start(SenderOf(incident));
  }

  // Both versions number the actors of the file alike.
  void TellActor(int subject, const std::function<Stimulus(Index)>& command) {
    const std::string name = fmt::format("a{}", subject);
    for (Index actor = 0; actor < first_->actors.size(); ++actor) {
      if (first_->actors[actor].name == name) world_.Tell(first_->actors[actor].node, command(actor));
    }
  }

  stimulus::SetParameter Setting(Index actor) const {
    const ActorPlan& plan = first_->actors[actor];
    return {actor, FindByName(plan.memory.parameters, "b.setting").value(), Value::Real(1),
            plan.replicas.empty() ? kLongAgo : world_.now() + Lasting(200)};
  }

  Fate Carry(const Passage& passage) override {
    Impairment network;
    if (!instant_) network = {Lasting(0.05), Lasting(0.4)};
    const double now = Millis(world_.now());
    const int from = passage.from == kNoIndex ? system_.nodes() : static_cast<int>(passage.from);
    for (const Incident& incident : script_.incidents) {
      if (!incident.Overlaps(now, now)) continue;
      const bool sends = incident.subject == kNone || incident.subject == from;
      if (incident.kind == Kind::kLoss && sends) network.loss = incident.amount;
      if (incident.kind == Kind::kDelay && sends) {
        network.min_delay = Lasting(incident.amount / 2);
        network.max_delay = Lasting(incident.amount);
        network.duplicate = 0.1;
      }
      const bool hears = incident.subject == static_cast<int>(passage.to);
      if (incident.kind == Kind::kCut && ((hears && incident.amount != 2) || (sends && incident.amount != 1)))
        return {};
    }
    return DrawFate(network, seed_, passage.copies);
  }

  Duration ExecutionTime(const TaskPlan& task) override {
    const double now = Millis(world_.now());
    const Incident* overrun =
        task.name[0] == 'a' ? script_.Find(Kind::kOverrun, NumberIn(task.name), now, now) : nullptr;
    if (overrun != nullptr) return Lasting(overrun->amount);
    const auto longest = static_cast<std::uint64_t>(task.wcet.value_or(Duration::zero()).count());
    return instant_ ? Duration::zero() : Duration{NextRandom(seed_) % (longest + 1)};
  }

  Duration LongestDelay() const override { return Lasting(300); }

  std::unique_ptr<Device> Wrap(const Plan& plan, Index device,
                               std::unique_ptr<Device> /*stand_in*/) override {
    auto probe =
        std::make_unique<Probe>(NumberIn(plan.devices[device].name), system_, script_, world_, trace_);
    probes_.push_back(probe.get());
    return probe;
  }

  // Its place in Trace::endings, or kNone for an actor that the loader made.
  int NumberOf(const ActorPlan& actor) const {
    if (actor.name.find('@') != std::string::npos) return kNone;
    if (actor.name[0] == 'w') return system_.size() + NumberIn(actor.name);
    return actor.name[0] == 'a' ? NumberIn(actor.name) : kNone;
  }

  void Ended(const Plan& plan, Index node, Index index, Instant start, std::string_view miss) {
    const TaskPlan& task = plan.tasks[index];
    const int actor = NumberOf(plan.actors[task.actor]);
    if (actor == kNone) return;
    Stamp::Phase phase = Stamp::Phase::kRunning;
    if (task.release == takt::Release::kStartup) phase = Stamp::Phase::kStartup;
    if (task.release == takt::Release::kShutdown) phase = Stamp::Phase::kShutdown;
    trace_.endings[static_cast<std::size_t>(actor)].push_back(
        {Millis(world_.now()), Millis(start), static_cast<int>(node), phase, miss});
  }

  void Claim(const Plan& plan, const event::Written& written) {
    const ChannelPlan& channel = plan.channels[written.channel];
    Trace::Writes& claims = trace_.claimed[{NumberIn(channel.name), static_cast<Port>(channel.in_device)}];
    if (written.arrived()) claims.push_back({.at = Millis(written.at), .value = written.value});
    if (written.fate == event::Written::Fate::kRefused)
      std::erase_if(claims, [&](const Trace::Write& claim) { return claim.at == Millis(written.at); });
  }

  void Observe(Index /*node*/, const Event& /*event*/) override {}

  void ObserveIn(const Plan& plan, Index node, const Event& event) override {
    if (const auto* good = std::get_if<event::Completed>(&event)) {
      Ended(plan, node, good->task, good->start, {});
    } else if (const auto* missed = std::get_if<event::Missed>(&event)) {
      Ended(plan, node, missed->task, missed->start, MissCauseName(missed->cause));
    } else if (const auto* written = std::get_if<event::Written>(&event)) {
      Claim(plan, *written);
    } else if (const auto* arrived = std::get_if<event::Arrived>(&event)) {
      if (arrived->late && trace_.first_late_frame < 0) trace_.first_late_frame = Millis(world_.now());
    } else if (const auto* notice = std::get_if<event::Notice>(&event)) {
      if (notice->kind == event::Notice::Kind::kActorStopped)
        trace_.stops.push_back({Millis(world_.now()), NumberOf(plan.actors[notice->subject])});
    }
  }

  const System& system_;
  const Script& script_;
  bool instant_;
  std::uint64_t seed_;
  std::shared_ptr<const Plan> first_;
  std::shared_ptr<const Plan> second_;
  Trace trace_;
  std::vector<Probe*> probes_;  // which the World keeps to its end
  World world_;
};

}  // namespace

Trace RunOnBench(const System& system, const Script& script, std::uint64_t timing) {
  return Bench(system, script, timing).Run();
}

}  // namespace takt::campaign::language
