#include "node/service/node_telemetry.h"

#include "core/wire/event_message.h"
#include "lib/rpc/messages.h"
#include "lib/rpc/names.h"
#include "node/service/event_translator.h"

namespace takt {
namespace {

constexpr std::size_t kEventsKept = 1 << 16;  // 4 MB: about five seconds of a 1 kHz loop
constexpr std::size_t kEventsPerMessage = 2048;
constexpr Duration kStatusInterval = std::chrono::milliseconds(200);
constexpr std::size_t kMostEras = 4;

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

NodeTelemetry::NodeTelemetry(std::shared_ptr<const Plan> plan, Index node, Source source)
    : source_(std::move(source)), counts_(std::make_unique<NodeCounts>(*plan, node)), log_(kEventsKept) {
  BeginEra(std::move(plan));
}

void NodeTelemetry::Switch(std::shared_ptr<const Plan> plan, Index node,
                           const std::vector<ParameterChange>& kept) {
  const std::lock_guard lock(mutex_);
  counts_ = std::make_unique<NodeCounts>(*plan, node, counts_->status());
  for (const ParameterChange& change : kept)
    counts_->ShowParameter(change.actor, change.parameter, change.value);
  eras_.back().end = log_.end();
  if (eras_.size() == kMostEras) eras_.erase(eras_.begin() + 1);
  BeginEra(std::move(plan));
}

void NodeTelemetry::BeginEra(std::shared_ptr<const Plan> plan) {
  signals_.clear();
  for (Index signal = 0; signal < plan->signals.size(); ++signal)
    signals_.emplace_back(signal, plan->signals[signal].variables.size());
  const std::uint64_t fingerprint = PlanFingerprint(*plan);
  eras_.push_back({.first = log_.end(), .plan = std::move(plan), .fingerprint = fingerprint});
}

std::shared_ptr<const Plan> NodeTelemetry::PlanWith(std::uint64_t fingerprint) {
  const std::lock_guard lock(mutex_);
  const auto found = std::find_if(eras_.rbegin(), eras_.rend(),
                                  [&](const Era& era) { return era.fingerprint == fingerprint; });
  return found == eras_.rend() ? nullptr : found->plan;
}

void NodeTelemetry::Add(const std::vector<Event>& events) {
  if (events.empty()) return;
  const std::lock_guard lock(mutex_);
  for (const Event& event : events) {
    counts_->Add(event);
    log_.Add(event);
    if (const auto* head = std::get_if<event::TookEffect>(&event)) signals_[head->signal].Add(event);
    if (const auto* part = std::get_if<event::Published>(&event)) signals_[part->signal].Add(event);
  }
  changed_.notify_all();
}

void NodeTelemetry::SetParameters(const std::vector<ParameterChange>& changes) {
  const std::lock_guard lock(mutex_);
  for (const ParameterChange& change : changes)
    counts_->SetParameter(change.actor, change.parameter, change.value);
}

void NodeTelemetry::Close(Duration patience) {
  std::unique_lock lock(mutex_);
  closed_ = true;
  changed_.notify_all();
  changed_.wait_for(lock, patience, [this] { return streams_ == 0; });
}

v1::NodeStatus NodeTelemetry::Counts() {
  const std::lock_guard lock(mutex_);
  v1::NodeStatus status = counts_->status();
  status.set_streams(streams_);
  return status;
}

bool NodeTelemetry::Running(Index actor) {
  const std::lock_guard lock(mutex_);
  return counts_->running(actor);
}

bool NodeTelemetry::AwaitRunning(Index actor, bool running, Duration patience) {
  std::unique_lock lock(mutex_);
  const std::uint64_t from = log_.end();
  if (changed_.wait_for(lock, patience, [&] { return counts_->running(actor) == running; })) return true;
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
  from = std::min(log_.Read(from, 0, events), log_.end());
  const Era& era = *std::ranges::find_if(eras_, [from](const Era& each) { return from < each.end; });
  from = std::max(from, era.first);
  log_.Read(from, std::min<std::uint64_t>(kEventsPerMessage, era.end - from), events);
  return {from, closed_ && from + events.size() == log_.end(), era.plan};
}

void NodeTelemetry::Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                              const Sink<v1::Telemetry>& sink) {
  const OpenStream open(*this);
  v1::Telemetry message;
  *message.mutable_status() = source_.status();
  std::shared_ptr<const Plan> readers_plan;
  EventTranslator translator(message.status().node());
  std::uint64_t next = request.incarnation() == message.status().incarnation() ? request.next_sequence() : 0;
  message.set_first_sequence(next);
  message.set_now_ns(message.status().now_ns());
  auto status_due = std::chrono::steady_clock::now() + kStatusInterval;
  std::vector<Event> events;
  while (sink(message) && !message.last() && !call.cancelled()) {
    if (std::shared_ptr<const Plan> plan = PlanWith(request.plan_fingerprint()))
      readers_plan = std::move(plan);
    const bool same_plan = readers_plan != nullptr;
    const Taken taken = Take(same_plan ? next : ~std::uint64_t{0}, events);
    message.Clear();
    message.set_first_sequence(same_plan ? taken.first : next);
    message.set_last(taken.last);
    message.set_now_ns(Nanos(source_.now()));
    if (!same_plan) events.clear();
    for (const Event& event : events) {
      v1::Event& encoded = *message.add_events();
      if (const std::optional<Event> known = translator.Translate(event, taken.plan, readers_plan))
        ToMessage(*known, encoded);
    }
    next = message.first_sequence() + events.size();
    if (!taken.last && std::chrono::steady_clock::now() < status_due) continue;
    *message.mutable_status() = source_.status();
    status_due = std::chrono::steady_clock::now() + kStatusInterval;
  }
}

void NodeTelemetry::Watch(const std::shared_ptr<const Plan>& plan, Index node, Index signal,
                          const CallContext& call, const Sink<v1::SignalValue>& sink) {
  const OpenStream open(*this);
  std::unique_lock lock(mutex_);
  SignalFollower follower = plan == eras_.back().plan
                                ? signals_[signal]
                                : SignalFollower(signal, plan->signals[signal].variables.size());
  std::uint64_t next = log_.end();
  lock.unlock();
  if (follower.latest() && !sink(ValueMessage(*plan, *follower.latest(), source_.now()))) return;

  bool gap = false;
  EventTranslator translator;
  std::shared_ptr<const Plan> checked = plan;
  std::vector<Event> events;
  while (!call.cancelled()) {
    const Taken taken = Take(next, events);
    if (std::exchange(checked, taken.plan) != taken.plan) {
      const std::optional<Index> same = FindByName(taken.plan->signals, plan->signals[signal].name);
      const auto here = [&](Index task) {
        return taken.plan->nodes[taken.plan->NodeOf(task)].name == plan->nodes[node].name;
      };
      if (!same || taken.plan->signals[*same].shape != plan->signals[signal].shape ||
          std::ranges::none_of(taken.plan->signals[*same].producers, here))
        throw ApiError(ApiError::Code::kUnavailable,
                       "a new version of the system file has changed or moved the signal");
    }
    gap = gap || taken.first > next;
    next = taken.first + events.size();
    for (const Event& event : events) {
      const std::optional<Event> known = translator.Translate(event, taken.plan, plan);
      if (!known || !follower.Add(*known)) continue;
      v1::SignalValue message = ValueMessage(*plan, *follower.latest(), follower.latest()->head.at);
      message.set_after_gap(std::exchange(gap, false));
      if (!sink(message)) return;
    }
    if (taken.last) throw ApiError(ApiError::Code::kUnavailable, "the signal's node has exited");
  }
}

v1::SignalValue NodeTelemetry::ValueMessage(const Plan& plan, const SignalFollower::Whole& value,
                                            Instant now) const {
  const SignalPlan& signal = plan.signals[value.head.signal];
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
