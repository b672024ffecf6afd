#include "node/service/node_telemetry.h"

#include "api/messages.h"

namespace takt {
namespace {

constexpr std::size_t kEventsKept = 1 << 16;  // 4 MB: about five seconds of a 1 kHz loop
constexpr std::size_t kEventsPerMessage = 2048;
constexpr Duration kStatusInterval = std::chrono::milliseconds(200);

}  // namespace

class NodeTelemetry::OpenStream {
 public:
  explicit OpenStream(NodeTelemetry& owner) : owner_(owner) {
    const std::lock_guard lock(owner_.mutex_);
    ++owner_.streams_;
  }
  ~OpenStream() {
    const std::lock_guard lock(owner_.mutex_);
    --owner_.streams_;
    owner_.changed_.notify_all();
  }
  OpenStream(const OpenStream&) = delete;
  OpenStream& operator=(const OpenStream&) = delete;

 private:
  NodeTelemetry& owner_;
};

NodeTelemetry::NodeTelemetry(const Plan& plan, Index node, Source source)
    : plan_(plan), source_(std::move(source)), counts_(plan, node), log_(kEventsKept) {
  for (Index signal = 0; signal < plan.signals.size(); ++signal)
    signals_.emplace_back(signal, plan.signals[signal].variables.size());
}

void NodeTelemetry::Add(const std::vector<Event>& events) {
  if (events.empty()) return;
  const std::lock_guard lock(mutex_);
  for (const Event& event : events) {
    counts_.Add(event);
    log_.Add(event);
    if (const auto* head = std::get_if<event::TookEffect>(&event)) signals_[head->signal].Add(event);
    if (const auto* part = std::get_if<event::Published>(&event)) signals_[part->signal].Add(event);
  }
  changed_.notify_all();
}

void NodeTelemetry::SetParameters(const std::vector<ParameterChange>& changes) {
  const std::lock_guard lock(mutex_);
  for (const ParameterChange& change : changes)
    counts_.SetParameter(change.actor, change.parameter, change.value);
}

void NodeTelemetry::Close(Duration patience) {
  std::unique_lock lock(mutex_);
  closed_ = true;
  changed_.notify_all();
  changed_.wait_for(lock, patience, [this] { return streams_ == 0; });
}

v1::NodeStatus NodeTelemetry::Counts() {
  const std::lock_guard lock(mutex_);
  v1::NodeStatus status = counts_.status();
  status.set_streams(streams_);
  return status;
}

bool NodeTelemetry::Running(Index actor) {
  const std::lock_guard lock(mutex_);
  return counts_.running(actor);
}

bool NodeTelemetry::AwaitRunning(Index actor, bool running, Duration patience) {
  std::unique_lock lock(mutex_);
  const std::uint64_t from = log_.end();
  if (changed_.wait_for(lock, patience, [&] { return counts_.running(actor) == running; })) return true;
  // With `on_miss: stop` an actor can start and stop again between two looks.
  std::vector<Event> events;
  log_.Read(from, kEventsKept, events);
  return std::ranges::any_of(events, [&](const Event& event) {
    const auto* notice = std::get_if<event::Notice>(&event);
    return running && notice != nullptr && notice->kind == event::Notice::Kind::kActorStarted &&
           notice->subject == actor;
  });
}

NodeTelemetry::Taken NodeTelemetry::Take(std::uint64_t from, std::vector<Event>& events) {
  std::unique_lock lock(mutex_);
  changed_.wait_for(lock, kStatusInterval, [&] { return closed_ || log_.end() > from; });
  const std::uint64_t first = log_.Read(from, kEventsPerMessage, events);
  return {first, closed_ && first + events.size() == log_.end()};
}

void NodeTelemetry::Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                              const Sink<v1::Telemetry>& sink) {
  const OpenStream open(*this);
  v1::Telemetry message;
  *message.mutable_status() = source_.status();
  const bool same_plan = request.plan_fingerprint() == message.status().plan_fingerprint();
  std::uint64_t next = request.incarnation() == message.status().incarnation() ? request.next_sequence() : 0;
  message.set_first_sequence(next);
  message.set_now_ns(message.status().now_ns());
  auto status_due = std::chrono::steady_clock::now() + kStatusInterval;
  std::vector<Event> events;
  while (sink(message) && !message.last() && !call.cancelled()) {
    const Taken taken = Take(same_plan ? next : ~std::uint64_t{0}, events);
    message.Clear();
    message.set_first_sequence(same_plan ? taken.first : next);
    message.set_last(taken.last);
    message.set_now_ns(Nanos(source_.now()));
    for (const Event& event : events) ToMessage(event, *message.add_events());
    next = message.first_sequence() + events.size();
    if (!taken.last && std::chrono::steady_clock::now() < status_due) continue;
    *message.mutable_status() = source_.status();
    status_due = std::chrono::steady_clock::now() + kStatusInterval;
  }
}

void NodeTelemetry::Watch(Index signal, const CallContext& call, const Sink<v1::SignalValue>& sink) {
  const OpenStream open(*this);
  std::unique_lock lock(mutex_);
  SignalFollower follower = signals_[signal];
  std::uint64_t next = log_.end();
  lock.unlock();
  if (follower.latest() && !sink(ValueMessage(*follower.latest(), source_.now()))) return;

  bool gap = false;
  std::vector<Event> events;
  while (!call.cancelled()) {
    const Taken taken = Take(next, events);
    gap = gap || taken.first > next;
    next = taken.first + events.size();
    for (const Event& event : events) {
      if (!follower.Add(event)) continue;
      v1::SignalValue message = ValueMessage(*follower.latest(), follower.latest()->head.at);
      message.set_after_gap(std::exchange(gap, false));
      if (!sink(message)) return;
    }
    if (taken.last) throw ApiError(ApiError::Code::kUnavailable, "the signal's node has exited");
  }
}

v1::SignalValue NodeTelemetry::ValueMessage(const SignalFollower::Whole& value, Instant now) const {
  const SignalPlan& signal = plan_.signals[value.head.signal];
  const SignalStamp& stamp = value.head.stamp;
  v1::SignalValue message;
  message.set_signal(signal.name);
  message.set_instance(stamp.instance);
  message.set_origin_ns(source_.origin.count());
  message.set_at_ns(Nanos(value.head.at));
  message.set_birth_ns(Nanos(stamp.birth));
  message.set_updated_ns(Nanos(stamp.updated));
  message.set_age_ns((now - stamp.birth).count());
  for (std::size_t i = 0; i < value.values.size(); ++i) {
    ToMessage(signal.variables[i].name, signal.variables[i].type, value.values[i], *message.add_variables());
  }
  return message;
}

}  // namespace takt
