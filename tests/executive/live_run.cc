#include "tests/executive/live_run.h"

#include <deque>
#include <stdexcept>
#include <thread>

#include "node/realtime/latch_loop.h"
#include "services/sync_master/announcing_loop.h"
#include "takt/v1/bus.pb.h"
#include "tests/controlled_time.h"

namespace takt::testing {
namespace {

using namespace std::chrono_literals;
using SharedTime = std::atomic<std::int64_t>;

// One process's view of the time that all share. Each reading takes a nanosecond, and a wait only says what
// it would wait for.
class TurnClock final : public Clock {
 public:
  explicit TurnClock(SharedTime& time) : time_(time) {}

  Instant Now() const noexcept override { return AtNanos(++time_); }
  Duration TakeStep() noexcept override { return {}; }
  void Wait(std::span<pollfd> descriptors, Instant until) noexcept override {
    descriptors.front().fd = -1;
    watched_ = descriptors;
    wakes = until;
    // That is the wait of a sender that ends, which does not come back for another turn.
    if (descriptors.size() == 1) time_ = std::max(time_.load(), Nanos(until));
  }
  bool Woken() { return wakes <= AtNanos(time_) || poll(watched_.data(), watched_.size(), 0) > 0; }

  Instant wakes = kLongAgo;

 private:
  SharedTime& time_;
  std::span<pollfd> watched_;
};

// Holds its worker until the shared time has moved on by the `wcet`.
class TimedBody final : public Network {
 public:
  TimedBody(const TaskPlan& task, const SharedTime& time)
      : inner_(task.body), takes_(task.wcet.value_or(Duration::zero())), time_(time) {}

  Fault Run(std::span<Value> memory) const noexcept override {
    for (ends_ = time_ + takes_.count(); time_ < ends_ && !released;) std::this_thread::sleep_for(50us);
    return inner_->Run(memory);
  }
  std::optional<std::uint64_t> MaxSteps() const override { return std::nullopt; }
  // kNever unless it holds its worker.
  Instant Ends() const { return ends_ > time_ ? AtNanos(ends_) : kNever; }

  std::atomic<bool> released{false};

 private:
  std::shared_ptr<const Network> inner_;
  Duration takes_;
  const SharedTime& time_;
  mutable SharedTime ends_{Nanos(kLongAgo)};
};

class LiveRun {
 public:
  LiveRun(Plan plan, Instant end) : plan_(std::move(plan)), timed_(plan_.tasks.size()) {
    for (Index task = 0; task < plan_.tasks.size(); ++task) {
      if (!BodyTraitsOn(plan_, plan_.NodeOf(task))[task].lengthy) continue;
      plan_.tasks[task].body = timed_[task] = std::make_shared<TimedBody>(plan_.tasks[task], time_);
    }
    SenderSettings settings;
    settings.until = end;
    for (Index node = 0; node < plan_.nodes.size(); ++node) {
      plan_.nodes[node].spin = false;
      nodes_.emplace_back(*this, node, settings).loop.Begin(0);
    }
    master_.emplace(plan_, settings, ear_.route(), master_clock_, -1);
  }
  ~LiveRun() {
    for (const std::shared_ptr<TimedBody>& body : timed_) {
      if (body) body->released = true;
    }
  }
  LiveRun(const LiveRun&) = delete;
  LiveRun& operator=(const LiveRun&) = delete;

  RunLog Run() {
    while (!std::ranges::all_of(nodes_, &Node::ended)) {
      if (TakeTurns() || AwaitWorkers()) continue;
      Instant next = master_ ? master_clock_.wakes : kNever;
      for (const Node& node : nodes_) next = std::min(next, node.ended ? kNever : node.clock.wakes);
      for (const std::shared_ptr<TimedBody>& body : timed_)
        next = std::min(next, body ? body->Ends() : kNever);
      time_ = std::max(time_.load(), Nanos(next));
    }
    return log_;
  }

 private:
  struct Node {
    Node(LiveRun& run, Index node, const SenderSettings& settings)
        : clock(run.time_),
          loop(run.plan_, node, settings, run.ear_.route(), clock, 0),
          way_in(RouteTo(loop.intake().descriptor()), false) {}

    TurnClock clock;
    LatchLoop loop;
    UdpSender way_in;
    bool ended = false;
  };

  // Returns whether any had something to do.
  bool TakeTurns() {
    bool turned = master_ && master_clock_.Woken();
    if (turned && !master_->Turn()) master_.reset();
    PassOn();
    for (Node& node : nodes_) {
      if (node.ended || !node.clock.Woken()) continue;
      node.clock.wakes = kLongAgo;
      node.ended = !node.loop.Turn();
      node.loop.host().TakeEvents(log_.events);
      PassOn();
      turned = true;
    }
    return turned;
  }

  // Returns whether a worker has a body that is about to begin or end, and gives it a moment.
  bool AwaitWorkers() {
    const auto passing = [this](const RunQueue::Body& body) {
      return !timed_[body.task] || timed_[body.task]->Ends() == kNever;
    };
    const bool any = std::ranges::any_of(nodes_, [&](const Node& node) {
      return !node.ended && std::ranges::any_of(node.loop.host().executive().bodies().started(), passing);
    });
    moments_ = any ? moments_ + 1 : 0;
    if (moments_ > 200'000) throw std::runtime_error("a worker does not get on");
    if (any) std::this_thread::sleep_for(50us);
    return any;
  }

  // All send to the ear, which is the bus.
  void PassOn() {
    for (auto batch = ear_.socket().Receive(); !batch.empty(); batch = ear_.socket().Receive()) {
      for (const Datagram& datagram : batch) {
        Log(std::string(datagram.bytes));
        for (Node& node : nodes_) node.way_in.Send(datagram.bytes);
      }
    }
  }

  void Log(const std::string& bytes) {
    v1::Frame frame;
    if (!frame.ParseFromString(bytes) || !FitsMtu(plan_.bus, bytes.size()))
      throw std::runtime_error("a datagram is no frame, or does not fit the MTU");
    if (frame.sender() == kSyncMasterName) return;
    if (std::exchange(last_logged_, bytes) == bytes) {
      ++log_.datagrams.back().copies;
      return;
    }
    log_.datagrams.push_back({frame.sender(), AtNanos(time_)});
    for (const v1::Signal& signal : frame.signals())
      AppendSignal(log_.datagrams.back().signals, signal.name(), signal.instance());
  }

  SharedTime time_{Nanos(kOrigin - 3 * Announcer::kLead)};
  Plan plan_;
  std::vector<std::shared_ptr<TimedBody>> timed_;  // by task
  BusEar ear_;
  std::deque<Node> nodes_;
  TurnClock master_clock_{time_};
  std::optional<AnnouncingLoop> master_;
  int moments_ = 0;
  std::string last_logged_;
  RunLog log_;
};

}  // namespace

RunLog RunLive(const Plan& plan, Instant end) { return LiveRun(plan, end).Run(); }

}  // namespace takt::testing
