#pragma once

#include <deque>
#include <functional>
#include <map>

#include "tests/late_answers.h"
#include "tests/sim/simulated.h"

namespace takt::testing {

// A World whose devices a test plays and watches. Each `{driver: rig}` has the input `x`, the event `e`, and
// the outputs `u` and `v`. Times are in milliseconds.
class Scene final : private Conditions, private Observer {
 public:
  using Samples = std::vector<std::pair<double, double>>;
  struct Rig {
    std::function<std::optional<double>(double)> x = [](double) { return 1.0; };
    std::function<bool(double)> takes_writes = [](double) { return true; };
    std::function<bool(double)> takes_flushes = [](double) { return true; };
    double most = 1e300;       // it refuses a greater value
    double age = 0;            // of each reading
    double answers_after = 0;  // if not at once, with a receipt
    std::deque<std::pair<double, double>> events;
    std::map<std::string, Samples> changes;  // of each output: the last value of an instant, if it is new
  };

  static LoadResult Load(const std::string& sections) {
    Environment environment = PureEnvironment();
    environment.catalog.drivers["rig"] = [](Fields& /*fields*/, LoadContext& /*context*/) {
      return DeviceModel{
          {{"x"}, {"e", Type::kLreal, false, true}, {"u", Type::kLreal, true}, {"v", Type::kLreal, true}},
          true,
          [](const DeviceStart& /*start*/) { return nullptr; }};
    };
    return LoadSystem("test.yaml", WithHeading(sections), environment);
  }

  explicit Scene(const std::string& sections, const Impairment& impairment = {})
      : network(impairment),
        plans_{Loaded(sections)},
        trace(*plans_.front()),
        world_(*plans_.front(), {.start = Ms(-300), .bytes = true}, *this, *this) {
    world_.StartAll();
  }

  // Runs up to that instant.
  Scene& At(double at) {
    world_.RunBefore(Ms(at));
    return *this;
  }

  void Crash(const std::string& node) { world_.Crash(Node(node)); }
  void Start(const std::string& node) { world_.Start(Node(node)); }
  void Stall(const std::string& node, double length) { world_.Stall(Node(node), Ms(length) - kOrigin); }
  void StepClock(const std::string& node, double by) { world_.StepClock(Node(node), Ms(by) - kOrigin); }
  void Cut(const std::string& from, const std::string& to) { world_.Cut(Node(from), Node(to)); }
  void Mend() { world_.Mend(); }
  void ShutDown(const std::string& node) { world_.Tell(Node(node), stimulus::Shutdown{}); }

  void SetRunning(const std::string& name, bool running) {
    const std::vector<ActorPlan>& actors = plans_.back()->actors;
    const Index actor = FindByName(actors, name).value();
    world_.Tell(actors[actor].node, stimulus::SetRunning{actor, running});
  }

  void Apply(const std::string& sections, double at) {
    plans_.push_back(Loaded(sections));
    world_.Apply(*plans_.back(), Ms(at));
  }

  // What the plant got after the safe value of the start: "100:1 300:-1".
  std::string Changes(const std::string& device, const std::string& channel = "u") {
    std::vector<std::string> texts;
    for (const auto& [at, value] : rigs[device].changes[channel]) {
      if (at >= 0) texts.push_back(fmt::format("{}:{:.6g}", at, value));
    }
    return Join(texts, " ");
  }

  Impairment network;
  std::map<std::string, Rig> rigs;

 private:
  class Played final : public Device {
   public:
    Played(Rig& rig, const World& world) : rig_(rig), world_(world) {}

    std::optional<Value> Read(Index channel, Instant /*at*/) noexcept override {
      const std::optional<double> reading = channel == 0 ? rig_.x(Now()) : last_event_;
      return reading ? std::optional(Value::Real(*reading)) : std::nullopt;
    }

    Duration AgeOfReading(Index /*channel*/) const noexcept override { return Ms(rig_.age) - kOrigin; }

    bool Write(Index channel, Instant at, Value value) noexcept override {
      return Put({channel, at, value}, false);
    }
    bool WriteSafe(Index channel, Instant at, Value value) noexcept override {
      return Put({channel, at, value}, true);
    }
    bool UnderWay(Index /*channel*/) const noexcept override { return rig_.answers_after > 0; }
    bool gives_receipts() const noexcept override { return true; }
    bool Flush(Instant /*at*/) noexcept override { return rig_.takes_flushes(Now()); }

    std::optional<DeviceEvent> TakeEvent(Instant now) noexcept override {
      if (const std::optional<DeviceEvent> receipt = answers_.Take(now, now)) return receipt;
      const Instant at = NextEvent();
      if (at > now) return std::nullopt;
      last_event_ = rig_.events.front().second;
      rig_.events.pop_front();
      return DeviceEvent{1, at, Value::Real(last_event_)};
    }

    Instant NextEvent() const noexcept override {
      return std::min(answers_.Next(), rig_.events.empty() ? kNever : Ms(rig_.events.front().first));
    }

   private:
    double Now() const { return static_cast<double>(Nanos(world_.now())) / 1e6; }

    bool Put(const DeviceEvent& write, bool safe) {
      const auto refuses = [this](Value value) {
        return !rig_.takes_writes(Now()) || value.real() > rig_.most;
      };
      LateAnswers::Answer answer{!refuses(write.value), !refuses(write.value)};
      if (rig_.answers_after > 0)
        answer = answers_.Write(write, safe, Ms(Now() + rig_.answers_after), refuses);
      if (!answer.arrives) return answer.accepted;
      Samples& changes = rig_.changes[write.channel == 2 ? "u" : "v"];
      if (!changes.empty() && changes.back().first == Now()) changes.pop_back();
      if (changes.empty() || changes.back().second != write.value.real())
        changes.emplace_back(Now(), write.value.real());
      return answer.accepted;
    }

    Rig& rig_;
    LateAnswers answers_;
    const World& world_;
    double last_event_ = 0;
  };

  static std::shared_ptr<const Plan> Loaded(const std::string& sections) {
    const LoadResult result = Load(sections);
    if (!result.plan) throw std::runtime_error(Join(result.errors, "\n") + "\n" + sections);
    return result.plan;
  }

  Index Node(const std::string& name) const { return FindByName(plans_.back()->nodes, name).value(); }

  Fate Carry(const Passage& passage) override { return DrawFate(network, seed_, passage.copies); }
  Duration LongestDelay() const override { return std::chrono::seconds(1); }
  std::unique_ptr<Device> Wrap(const Plan& plan, Index device, std::unique_ptr<Device> stand_in) override {
    if (stand_in) return stand_in;
    return std::make_unique<Played>(rigs[plan.devices[device].name], world_);
  }
  void Observe(Index /*node*/, const Event& event) override { trace.Add(event); }

  std::vector<std::shared_ptr<const Plan>> plans_;
  std::uint64_t seed_ = 1;

 public:
  Trace trace;  // by the numbers of the first version

 private:
  World world_;
};

// For Rig::x: it fails from one instant until before another.
inline auto FailsBetween(double from, double to, double value = 1) {
  return [=](double now) { return now >= from && now < to ? std::nullopt : std::optional(value); };
}

}  // namespace takt::testing
