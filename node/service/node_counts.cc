#include "node/service/node_counts.h"

#include <algorithm>
#include <set>
#include <unordered_map>

#include "core/report/summary.h"
#include "lib/platform/printable.h"
#include "lib/rpc/messages.h"

namespace takt {
namespace {

using NamedCounts = google::protobuf::RepeatedPtrField<v1::NamedCount>;

// From 100 ns to 1 s. Near a deadline the steps are tenths of it, so that slack can be read off exactly.
// Another deadline gives other buckets, and the histogram begins anew.
void DeclareHistogram(v1::Histogram& histogram, std::optional<Duration> deadline = std::nullopt) {
  std::set<std::int64_t> bounds{100, 300, 1'000'000'000};
  for (std::int64_t decade = 1000; decade < 1'000'000'000; decade *= 10) {
    for (const int step : {1, 2, 3, 5, 7}) bounds.insert(step * decade);
  }
  for (int tenths = 5; deadline && tenths <= 10; ++tenths) bounds.insert(deadline->count() * tenths / 10);
  if (std::ranges::equal(histogram.bounds_ns(), bounds)) return;
  histogram.Clear();
  histogram.mutable_bounds_ns()->Assign(bounds.begin(), bounds.end());
  histogram.mutable_counts()->Resize(histogram.bounds_ns_size() + 1, 0);
}

void Observe(v1::Histogram& histogram, Duration value) {
  const auto& bounds = histogram.bounds_ns();
  const std::int64_t nanos = std::max<std::int64_t>(value.count(), 0);  // a sum must never fall
  const auto bucket =
      static_cast<int>(std::lower_bound(bounds.begin(), bounds.end(), nanos) - bounds.begin());
  histogram.set_counts(bucket, histogram.counts(bucket) + 1);
  histogram.set_sum_ns(histogram.sum_ns() + static_cast<double>(nanos));
}

void DeclareMisses(NamedCounts& misses) {
  if (!misses.empty()) return;
  for (const std::string_view cause : kMissCauseNames) misses.Add()->set_name(std::string(cause));
}

void CountMisses(NamedCounts& misses, MissCause cause, std::int64_t count) {
  v1::NamedCount& entry = misses[static_cast<int>(cause)];
  entry.set_count(entry.count() + static_cast<std::uint64_t>(count));
}

void AddPtpStatus(const PtpStatus& ptp, v1::PtpStatus& message) {
  message.set_reachable(ptp.reachable);
  message.set_in_sync(ptp.in_sync);
  message.set_port_state(ptp.port_state);
  message.set_grandmaster(ptp.grandmaster);
  message.set_offset_ns(ptp.offset.count());
  message.set_path_delay_ns(ptp.path_delay.count());
  if (ptp.sync_age) message.set_sync_age_ns(ptp.sync_age->count());
}

void AddDeviceStatus(const DeviceReport& device, v1::DeviceStatus& message) {
  const DeviceHealth& health = device.health;
  message.set_name(device.name);
  message.set_driver(device.driver);
  message.set_failed_requests(health.failed_requests);
  message.set_advice(Printable(health.advice));
  for (std::size_t i = 0; i < device.channels.size(); ++i) {
    v1::DeviceStatus::Channel& channel = *message.add_channels();
    channel.set_name(device.channels[i].name);
    channel.set_output(device.channels[i].output);
    channel.set_failing(health.channels[i].failing);
    channel.set_failures(health.channels[i].failures);
    channel.set_problem(Printable(health.channels[i].problem));
  }
  if (std::ranges::max(health.round_trips) == 0) return;
  v1::Histogram& histogram = *message.mutable_round_trip();
  for (const std::int64_t micros : DeviceHealth::kRoundTripBounds) histogram.add_bounds_ns(1000 * micros);
  for (const std::uint64_t count : health.round_trips) histogram.add_counts(count);
  histogram.set_sum_ns(static_cast<double>(health.round_trip_sum.count()));
}

// Fills a list of statuses anew. Each begins as its namesake in the list as it was, if there is one.
template <typename Status>
class StatusList {
 public:
  explicit StatusList(google::protobuf::RepeatedPtrField<Status>& list) : list_(list) {
    before_.Swap(&list);
    for (const Status& status : before_) namesakes_[status.name()] = &status;
  }

  Status& Add(const std::string& name) {
    Status& status = *list_.Add();
    if (const auto found = namesakes_.find(name); found != namesakes_.end()) status = *found->second;
    status.set_name(name);
    return status;
  }

 private:
  google::protobuf::RepeatedPtrField<Status>& list_;
  google::protobuf::RepeatedPtrField<Status> before_;
  std::unordered_map<std::string_view, const Status*> namesakes_;
};

// The next three set or clear the fields that the plan defines. Every other field keeps its value.

void DeclareTransaction(const Plan& plan, const TransactionPlan& transaction, Index node,
                        v1::TransactionStatus& status) {
  status.set_period_ns(transaction.period.count());
  status.clear_deadline_ns();
  if (transaction.deadline) status.set_deadline_ns(transaction.deadline->count());
  status.set_ends_here(std::ranges::any_of(transaction.members, [&](Index task) {
    return plan.NodeOf(task) == node && plan.tasks[task].terminal;
  }));
  if (status.ends_here()) {
    DeclareMisses(*status.mutable_misses());
    DeclareHistogram(*status.mutable_latency(), transaction.deadline);
  } else {
    status.clear_instances();
    status.clear_misses();
    status.clear_latency();
  }
}

void DeclareActor(const Plan& plan, const ActorPlan& actor, v1::ActorStatus& status) {
  const TaskPlan& first = plan.tasks[actor.tasks.front()];
  const bool is_new = status.misses().empty();
  if (is_new) status.set_running(true);
  status.set_transaction(first.transaction == kNoIndex ? "" : plan.transactions[first.transaction].name);
  status.clear_period_ns();
  if (first.release != Release::kEvent) status.set_period_ns(first.period.count());
  status.clear_deadline_ns();
  if (first.deadline) status.set_deadline_ns(first.deadline->count());
  if (actor.replicas.empty()) {
    status.clear_states_taken();
  } else if (!status.has_states_taken()) {
    status.set_states_taken(0);
  }
  DeclareMisses(*status.mutable_misses());
  DeclareHistogram(*status.mutable_release_jitter());
  DeclareHistogram(*status.mutable_body_time());
  if (std::ranges::any_of(actor.tasks,
                          [&](Index task) { return !plan.tasks[task].channel_outputs.empty(); })) {
    DeclareHistogram(*status.mutable_output_jitter());
  } else {
    status.clear_output_jitter();
    status.clear_outputs_safe();
  }
  status.clear_parameters();
  for (const Parameter& parameter : actor.memory.parameters)
    ToMessage(parameter.name, parameter.type, actor.memory.initial[parameter.slot], *status.add_parameters());
}

void DeclareSignal(const Plan& plan, const SignalPlan& signal, Index node, v1::SignalStatus& status) {
  const auto here = [&](Index task) { return plan.NodeOf(task) == node; };
  status.set_produced(std::ranges::any_of(signal.producers, here));
  if (!signal.replicated) {
    status.clear_disagreements();
  } else if (!status.has_disagreements()) {
    status.set_disagreements(0);
  }
  if (std::ranges::all_of(signal.producers, here)) {
    status.clear_transit();
  } else {
    DeclareHistogram(*status.mutable_transit());
  }
}

}  // namespace

NodeCounts::NodeCounts(const Plan& plan, Index node, v1::NodeStatus before)
    : plan_(plan),
      status_(std::move(before)),
      transactions_(plan.transactions.size()),
      actors_(plan.actors.size()),
      signals_(plan.signals.size()) {
  const auto any_here = [&](const std::vector<Index>& tasks) {
    return std::ranges::any_of(tasks, [&](Index task) { return plan.NodeOf(task) == node; });
  };
  StatusList transactions(*status_.mutable_transactions());
  for (Index i = 0; i < plan.transactions.size(); ++i) {
    if (!any_here(plan.transactions[i].members)) continue;
    transactions_[i] = &transactions.Add(plan.transactions[i].name);
    DeclareTransaction(plan, plan.transactions[i], node, *transactions_[i]);
  }
  StatusList actors(*status_.mutable_actors());
  for (const Index i : plan.nodes[node].actors) {
    actors_[i] = &actors.Add(plan.actors[i].name);
    DeclareActor(plan, plan.actors[i], *actors_[i]);
  }
  StatusList signals(*status_.mutable_signals());
  for (Index i = 0; i < plan.signals.size(); ++i) {
    const SignalPlan& signal = plan.signals[i];
    if (signal.hidden() || !(any_here(signal.producers) || any_here(signal.readers))) continue;
    signals_[i] = &signals.Add(signal.name);
    DeclareSignal(plan, signal, node, *signals_[i]);
  }
}

void NodeCounts::Add(const Event& event) {
  std::visit([this](const auto& kind) { Count(kind); }, event);
}

void NodeCounts::ShowParameter(Index actor, Index parameter, Value value) {
  const Parameter& plan = plan_.actors[actor].memory.parameters[parameter];
  ToMessage(plan.name, plan.type, value, *actors_[actor]->mutable_parameters(static_cast<int>(parameter)));
}

void NodeCounts::SetParameter(Index actor, Index parameter, Value value) {
  ShowParameter(actor, parameter, value);
  actors_[actor]->set_parameter_changes(actors_[actor]->parameter_changes() + 1);
}

void NodeCounts::Count(const event::Written& written) {
  if (written.task == kNoIndex) return;
  v1::ActorStatus& actor = *actors_[plan_.tasks[written.task].actor];
  Observe(*actor.mutable_output_jitter(), std::chrono::abs(written.actual - written.intended));
}

void NodeCounts::Count(const event::TookEffect& effect) {
  v1::SignalStatus* signal = signals_[effect.signal];
  if (signal == nullptr) return;
  signal->set_updates(signal->updates() + 1);
  signal->set_birth_ns(Nanos(effect.stamp.birth));
}

void NodeCounts::Count(const event::Arrived& arrived) {
  v1::SignalStatus* signal = signals_[arrived.signal];
  if (signal == nullptr || !signal->has_transit()) return;
  if (arrived.late) signal->set_late(signal->late() + 1);
  Observe(*signal->mutable_transit(), arrived.arrived - arrived.sent);
}

void NodeCounts::Count(const event::Completed& completed) {
  v1::ActorStatus& actor = *actors_[plan_.tasks[completed.task].actor];
  actor.set_releases(actor.releases() + 1);
  Observe(*actor.mutable_release_jitter(), std::chrono::abs(completed.latched - completed.start));
  Observe(*actor.mutable_body_time(), completed.ended - completed.began);
}

void NodeCounts::Count(const event::Missed& missed) {
  v1::ActorStatus& actor = *actors_[plan_.tasks[missed.task].actor];
  actor.set_releases(actor.releases() + static_cast<std::uint64_t>(missed.count));
  CountMisses(*actor.mutable_misses(), missed.cause, missed.count);
  actor.set_last_miss(Describe(plan_, missed));
}

void NodeCounts::Count(const event::InstanceEnded& ended) {
  v1::TransactionStatus& transaction = *transactions_[ended.transaction];
  transaction.set_instances(transaction.instances() + static_cast<std::uint64_t>(ended.count));
  if (ended.missed) {
    CountMisses(*transaction.mutable_misses(), ended.cause, ended.count);
    return;
  }
  Observe(*transaction.mutable_latency(), ended.ended - ended.start);
  if (transaction.sync() == v1::TransactionStatus::WAITING)
    transaction.set_sync(v1::TransactionStatus::HEARD);
}

void NodeCounts::Count(const event::Notice& notice) {
  using Kind = event::Notice::Kind;
  switch (notice.kind) {
    case Kind::kClockStepped:
      status_.mutable_clock()->set_steps(status_.clock().steps() + 1);
      break;
    case Kind::kSyncHeard:
      transactions_[notice.subject]->set_sync(v1::TransactionStatus::HEARD);
      break;
    case Kind::kSyncHoldover:
      transactions_[notice.subject]->set_sync(v1::TransactionStatus::HOLDOVER);
      break;
    case Kind::kSyncLost:
      transactions_[notice.subject]->set_sync(v1::TransactionStatus::LOST);
      break;
    case Kind::kActorStopped:
    case Kind::kActorStarted:
      actors_[notice.subject]->set_running(notice.kind == Kind::kActorStarted);
      actors_[notice.subject]->set_outputs_safe(false);
      break;
    case Kind::kOutputsSafe:
    case Kind::kOutputsRestored:
      actors_[notice.subject]->set_outputs_safe(notice.kind == Kind::kOutputsSafe);
      break;
    case Kind::kFromTheFuture:
    case Kind::kSignalQueueFull:
      if (v1::SignalStatus* signal = signals_[notice.subject]) signal->set_dropped(signal->dropped() + 1);
      break;
    case Kind::kReplicasDisagree:
      if (v1::SignalStatus* signal = signals_[notice.subject])
        signal->set_disagreements(signal->disagreements() + 1);
      break;
    case Kind::kStateTaken:
      actors_[notice.subject]->set_states_taken(actors_[notice.subject]->states_taken() + 1);
      break;
    case Kind::kParameterChanged:  // counted when it was accepted, unless it came with another replica's
                                   // state
      if (!plan_.actors[notice.subject].replicas.empty())
        ShowParameter(notice.subject, notice.detail, notice.amount);
      break;
  }
}

void AddRealTimeStatus(const RealTimeStatus& from, v1::NodeStatus& status) {
  status.set_now_ns(Nanos(from.now));
  status.set_real_time(from.real_time);
  status.set_memory_locked(from.memory_locked);
  status.set_spin_guard_ns(from.spin_guard.count());
  status.set_events_dropped(from.events_dropped);

  v1::BusStatus& bus = *status.mutable_bus();
  bus.set_frames_sent(from.frames_sent);
  bus.set_send_errors(from.send_errors);
  for (std::size_t reason = 0; reason < kDropReasonNames.size(); ++reason) {
    v1::NamedCount& dropped = *bus.add_frames_dropped();
    dropped.set_name(std::string(kDropReasonNames[reason]));
    dropped.set_count(from.frames_dropped[reason]);
  }
  for (const PathStatus& path : from.paths) {
    v1::NamedCount& received = *bus.add_paths();
    received.set_name(path.interface);
    received.set_count(path.received);
  }
  for (const PeerStatus& peer : from.peers) {
    v1::PeerStatus& message = *bus.add_peers();
    message.set_name(peer.name);
    message.set_received(peer.received);
    message.set_lost(peer.lost);
    if (peer.last_heard) message.set_last_heard_ns(Nanos(*peer.last_heard));
    message.set_transit_ns(peer.transit.count());
    message.set_skewed(peer.skewed);
    message.set_contested(peer.contested);
    for (const std::string& address : peer.addresses) message.add_addresses(address);
  }

  for (const DeviceReport& device : from.devices) AddDeviceStatus(device, *status.add_devices());

  v1::ClockStatus& clock = *status.mutable_clock();
  clock.set_trusted(from.clock_trusted);
  clock.set_reason(from.clock_reason);
  if (from.ptp) AddPtpStatus(*from.ptp, *clock.mutable_ptp());
}

}  // namespace takt
