#include "sim/replay/open_loop_replay.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "core/kernel/renumbered.h"
#include "core/plan/grid.h"

namespace takt {

// A kernel whose devices answer from the recording. Numbers are the tried system's.
class OpenLoopReplay::Node final : private Host {
 public:
  Node(const OpenLoopReplay& replay, Index recorded, Observer& observer)
      : index(replay.forth_.nodes[recorded]),
        recorded_index(recorded),
        kernel(replay.plan_, index, *this),
        replay_(replay),
        observer_(observer) {}

  // Comes before the step is told, which may be done more than once or not at all.
  void Follow(const RecordedStep& step) {
    started_ = started_ || std::holds_alternative<stimulus::Start>(step.stimulus);
    if (!std::exchange(started_, true)) kernel.Tell(step.now, stimulus::Start{.afresh = true});
    calls_ = step.calls;
    turns_.clear();
    recorded_tick = step.next_tick;
    if (const auto* ended = std::get_if<stimulus::BodyEnded>(&step.stimulus))
      recorded_bodies.erase(replay_.forth_.tasks[ended->task]);
    if (const auto* raised = std::get_if<stimulus::DeviceRaised>(&step.stimulus))
      Keep({raised->channel, raised->at, {raised->value}});
    for (const HostCall& call : calls_) {
      if (const auto* dispatch = std::get_if<call::Dispatch>(&call))
        recorded_bodies.insert(replay_.forth_.tasks[dispatch->task]);
      if (const auto* read = std::get_if<call::Read>(&call)) Keep(*read);
    }
  }
  void LeaveStep() { calls_ = {}; }

  // A transaction that is new here, or has a new period, was never announced.
  void Announce(Instant now) {
    for (const Index transaction : unannounced) {
      const TransactionPlan& plan = replay_.plan_.transactions[transaction];
      const Grid grid{plan.period, plan.offset};
      const std::int64_t instance = grid.FirstFrom(now);
      const Instant in_time = std::min(now, kernel.NextTick());
      kernel.Tell(now, stimulus::Sync{{transaction, 1, instance, grid.Start(instance)}, in_time, in_time});
    }
  }

  // Makes it a receipt for what this system wrote at that instant. False if that was nothing.
  bool Adapt(stimulus::Receipt& receipt) {
    std::map<Instant, Value>& writes = unanswered_[receipt.channel];
    const auto write = writes.find(receipt.written);
    if (write == writes.end()) return receipt.refused;
    receipt.value = write->second;
    writes.erase(writes.begin(), write);
    return true;
  }

  const Index index;
  const Index recorded_index;
  Kernel kernel;
  Instant recorded_tick =
      kLongAgo;  // the timer that the recorded kernel waits for; kNever once it has finished
  std::set<Index> recorded_bodies;  // under way
  std::set<Index> bodies;
  std::vector<Index> unannounced;
  std::vector<Frame> sent;

 private:
  static constexpr std::size_t kMostUnanswered = 10'000;

  void Keep(const call::Read& read) {
    std::deque<call::Read>& kept = readings_[read.channel];
    kept.push_back(read);
    if (kept.size() > calls_.size() + 1) kept.pop_front();
  }

  template <typename Kind, typename Matches>
  std::optional<Kind> Recorded(Matches matches) const {
    for (const HostCall& call : calls_) {
      if (const auto* kind = std::get_if<Kind>(&call); kind != nullptr && matches(*kind)) return *kind;
    }
    return std::nullopt;
  }

  Instant Reach(Instant at) noexcept override {
    return Recorded<call::Reach>([&](const auto& reach) { return reach.at == at; })
        .value_or(call::Reach{at, at})
        .actual;
  }
  // The last reading up to `at`.
  ReadAnswer Read(Index channel, Instant at) noexcept override {
    const std::deque<call::Read>& kept = readings_[replay_.back_.channels[channel]];
    const auto last =
        std::find_if(kept.rbegin(), kept.rend(), [&](const call::Read& read) { return read.at <= at; });
    return last == kept.rend() ? ReadAnswer{} : last->answer;
  }
  // A channel can be written more than once at an instant, and each write has its own answer.
  WriteAnswer Write(Index channel, Instant at, Value value) noexcept override {
    int skipped = turns_[{channel, at}]++;
    WriteAnswer answer = WriteAnswer::kTaken;
    Recorded<call::Write>([&](const auto& write) {
      if (write.at != at || write.channel != replay_.back_.channels[channel]) return false;
      answer = write.answer;
      return skipped-- == 0;
    });
    if (answer == WriteAnswer::kTaken) return answer;
    std::map<Instant, Value>& writes = unanswered_[channel];
    writes[at] = value;
    if (writes.size() > kMostUnanswered) writes.erase(std::next(writes.begin()));
    return answer;
  }
  bool Flush(Index device, Instant at) noexcept override {
    return !Recorded<call::Flush>([&](const auto& flush) {
      return flush.failed && flush.at == at && flush.device == replay_.back_.devices[device];
    });
  }
  void Dispatch(Index task) noexcept override { bodies.insert(task); }
  void Send(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept override {
    sent.push_back({signal, stamp, {values.begin(), values.end()}});
  }
  void Report(const Event& event) noexcept override { observer_.Observe(index, event); }

  const OpenLoopReplay& replay_;
  Observer& observer_;
  bool started_ = false;
  std::span<const HostCall> calls_;
  std::map<Index, std::deque<call::Read>> readings_;  // by recorded channel
  std::map<std::pair<Index, Instant>, int> turns_;    // the writes of this step
  std::map<Index, std::map<Instant, Value>> unanswered_;
};

OpenLoopReplay::OpenLoopReplay(const Plan& plan, const RecordingReader& reader, Observer& observer)
    : plan_(plan),
      reader_(reader),
      forth_(reader.outline(), plan),
      back_(plan, reader.outline()),
      nodes_(reader.outline().nodes.size()),
      computed_(reader.outline().signals.size()) {
  const Plan& outline = reader.outline();
  for (const Index recorded : reader.header().run.nodes) {
    if (forth_.nodes[recorded] == kNoIndex) {
      throw std::runtime_error(fmt::format("{} has no node '{}', which the recording is of",
                                           plan.files.front().path, outline.nodes[recorded].name));
    }
    nodes_[recorded] = std::make_unique<Node>(*this, recorded, observer);
  }
  for (Index signal = 0; signal < computed_.size(); ++signal) {
    computed_[signal] =
        forth_.signals[signal] != kNoIndex && IsComputed(plan.signals[forth_.signals[signal]]);
  }
  for (const Index recorded : reader.header().run.nodes) RequireInputs(recorded);
}

OpenLoopReplay::~OpenLoopReplay() = default;

void OpenLoopReplay::RequireInputs(Index recorded_node) const {
  const Plan& outline = reader_.outline();
  Node& node = *nodes_[recorded_node];
  const auto on_node = [&](Index task) { return outline.NodeOf(task) == recorded_node; };
  for (Index index = 0; index < plan_.tasks.size(); ++index) {
    if (plan_.NodeOf(index) != node.index) continue;
    const TaskPlan& task = plan_.tasks[index];
    const auto refuse = [&](const std::string& input) {
      throw std::runtime_error(
          fmt::format("{}: '{}' needs {}, which the recording of node '{}' does not hold",
                      plan_.Place(task.where), task.name, input, outline.nodes[recorded_node].name));
    };
    for (const ChannelInput& input : task.channel_inputs) {
      const bool was_read = std::ranges::any_of(outline.tasks, [&](const TaskPlan& was) {
        return outline.actors[was.actor].node == recorded_node &&
               std::ranges::count(was.channel_inputs, back_.channels[input.channel], &ChannelInput::channel) >
                   0;
      });
      if (!was_read) refuse(plan_.channels[input.channel].name);
    }
    for (const SignalInput& input : task.signal_inputs) {
      if (!HasSignal(input.signal, recorded_node))
        refuse(fmt::format("signal '{}'", plan_.signals[input.signal].name));
    }
    if (task.transaction == kNoIndex) continue;
    const Index was = back_.transactions[task.transaction];
    if (was != kNoIndex && std::ranges::any_of(outline.transactions[was].members, on_node)) continue;
    if (plan_.transactions[task.transaction].on_arrival)
      refuse("the arrivals of its transaction's announcements");
    node.unannounced.push_back(task.transaction);
  }
}

bool OpenLoopReplay::IsComputed(const SignalPlan& signal) const {
  const auto is_recorded = [this](Index node) { return reader_.Records(back_.nodes[node]); };
  if (signal.note) return std::ranges::any_of(signal.note->senders, is_recorded);
  return std::ranges::any_of(signal.producers, is_recorded,
                             [this](Index task) { return plan_.NodeOf(task); });
}

bool OpenLoopReplay::HasSignal(Index signal, Index recorded_node) const {
  const SignalPlan& plan = plan_.signals[signal];
  return IsComputed(plan) || WasRead(back_.signals[signal], recorded_node) ||
         (plan.note && back_.signals[signal] != kNoIndex);
}

// Whether the recorded node got the recorded signal over the bus.
bool OpenLoopReplay::WasRead(Index signal, Index node) const {
  if (signal == kNoIndex) return false;
  const auto on_node = [&](Index task) { return reader_.outline().NodeOf(task) == node; };
  const SignalPlan& plan = reader_.outline().signals[signal];
  // Who listened to a note is not recorded, unless an expression asked for it.
  if (const Index tried = forth_.signals[signal]; tried != kNoIndex && plan_.signals[tried].note) {
    const auto asks = [&](Index task) { return back_.nodes[plan_.NodeOf(task)] == node; };
    return std::ranges::any_of(plan.readers, on_node) ||
           std::ranges::none_of(plan_.signals[tried].readers, asks);
  }
  return std::ranges::any_of(plan.readers, on_node) && !std::ranges::all_of(plan.producers, on_node);
}

void OpenLoopReplay::Take(const RecordedStep& step) {
  RunNewTimers(step.now);
  Node& node = *nodes_[step.node];
  node.Follow(step);
  std::optional<Stimulus> stimulus = Renumbered(forth_, step.stimulus, values_);
  if (const auto* arrival = std::get_if<stimulus::Signal>(&step.stimulus);
      arrival != nullptr && computed_[arrival->signal]) {
    const auto frame = frames_.find(KeyOf(arrival->signal, arrival->stamp));
    stimulus.reset();
    if (frame != frames_.end()) {
      const auto& [signal, stamp, values] = frame->second;
      stimulus = stimulus::Signal{signal, stamp, arrival->sent, arrival->arrived, values};
    }
  }
  if (auto* receipt = stimulus ? std::get_if<stimulus::Receipt>(&*stimulus) : nullptr;
      receipt != nullptr && !node.Adapt(*receipt))
    stimulus.reset();
  const auto* ended = stimulus ? std::get_if<stimulus::BodyEnded>(&*stimulus) : nullptr;
  if (stimulus && (ended == nullptr || node.bodies.contains(ended->task)))
    Tell(node, step.now, *stimulus, &step);
  node.LeaveStep();
  constexpr Duration kLongestFlight = std::chrono::seconds(60);
  frames_.erase(frames_.begin(), frames_.lower_bound({step.now - kLongestFlight, 0, 0}));
}

// Those that the recorded kernels also had come as recorded Ticks, and as late as they were then.
void OpenLoopReplay::RunNewTimers(Instant until) {
  while (true) {
    Node* first = nullptr;
    for (const std::unique_ptr<Node>& node : nodes_) {
      if (!node || node->kernel.Paused()) continue;  // its timer stays due, and no tick moves it
      if (node->kernel.NextTick() >= std::min(until, node->recorded_tick)) continue;
      if (first == nullptr || node->kernel.NextTick() < first->kernel.NextTick()) first = node.get();
    }
    if (first == nullptr) return;
    Tell(*first, first->kernel.NextTick(), stimulus::Tick{}, nullptr);
  }
}

void OpenLoopReplay::Tell(Node& node, Instant now, const Stimulus& stimulus, const RecordedStep* step) {
  if (const auto* ended = std::get_if<stimulus::BodyEnded>(&stimulus)) {
    node.bodies.erase(ended->task);
    node.kernel.RunBody(ended->task);
  }
  if (std::holds_alternative<stimulus::Tick>(stimulus)) node.Announce(now);
  node.kernel.Tell(now, stimulus);
  Post(node, step);
  const auto is_new = [&](Index task) { return !node.recorded_bodies.contains(task); };
  if (const auto body = std::ranges::find_if(node.bodies, is_new); body != node.bodies.end())
    Tell(node, now, stimulus::BodyEnded{*body, now, now}, nullptr);
  while (!new_frames_.empty()) {
    const auto [to, frame] = std::move(new_frames_.front());
    new_frames_.pop_front();
    Tell(*to, now, stimulus::Signal{frame.signal, frame.stamp, now, now, frame.values}, nullptr);
  }
}

void OpenLoopReplay::Post(Node& from, const RecordedStep* step) {
  for (const Frame& frame : std::exchange(from.sent, {})) {
    const Index recorded = back_.signals[frame.signal];
    bool replaces = false;
    for (const HostCall& call : step == nullptr ? std::span<const HostCall>() : step->calls) {
      const auto* send = std::get_if<call::Send>(&call);
      if (send == nullptr || send->signal != recorded) continue;
      frames_[KeyOf(recorded, send->stamp)] = frame;
      replaces = true;
    }
    for (const std::unique_ptr<Node>& to : nodes_) {
      if (!to || to.get() == &from || !to->kernel.Reads(frame.signal) || to->recorded_tick == kLongAgo)
        continue;
      if (!replaces || !WasRead(recorded, to->recorded_index)) new_frames_.emplace_back(to.get(), frame);
    }
  }
}

}  // namespace takt
