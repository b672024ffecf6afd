#include "core/wire/event_message.h"

#include <algorithm>

#include "takt/v1/event.pb.h"

namespace takt {
namespace {

void Encode(const event::Sampled& e, v1::Event& message) {
  auto& m = *message.mutable_sampled();
  m.set_channel(e.channel);
  m.set_at_ns(Nanos(e.at));
  m.set_actual_ns(Nanos(e.actual));
  m.set_value(e.value.bits);
}

void Encode(const event::Written& e, v1::Event& message) {
  auto& m = *message.mutable_written();
  m.set_channel(e.channel);
  m.set_reason(static_cast<v1::Event::Written::Reason>(e.reason));
  m.set_task(e.task);
  m.set_at_ns(Nanos(e.at));
  m.set_intended_ns(Nanos(e.intended));
  m.set_actual_ns(Nanos(e.actual));
  m.set_value(e.value.bits);
  m.set_fate(static_cast<v1::Event::Written::Fate>(e.fate));
}

void Encode(const event::Published& e, v1::Event& message) {
  auto& m = *message.mutable_published();
  m.set_signal(e.signal);
  m.set_variable(e.variable);
  m.set_at_ns(Nanos(e.at));
  m.set_value(e.value.bits);
}

void Encode(const event::Arrived& e, v1::Event& message) {
  auto& m = *message.mutable_arrived();
  m.set_at_ns(Nanos(e.at));
  m.set_signal(e.signal);
  m.set_late(e.late);
  m.set_instance(e.instance);
  m.set_released_ns(Nanos(e.released));
  m.set_sent_ns(Nanos(e.sent));
  m.set_arrived_ns(Nanos(e.arrived));
}

void Encode(const event::Completed& e, v1::Event& message) {
  auto& m = *message.mutable_completed();
  m.set_at_ns(Nanos(e.at));
  m.set_task(e.task);
  m.set_instance(e.instance);
  m.set_start_ns(Nanos(e.start));
  m.set_latched_ns(Nanos(e.latched));
  m.set_ready_ns(Nanos(e.ready));
  m.set_began_ns(Nanos(e.began));
  m.set_ended_ns(Nanos(e.ended));
}

void Encode(const event::TookEffect& e, v1::Event& message) {
  auto& m = *message.mutable_took_effect();
  m.set_signal(e.signal);
  m.set_own(e.own);
  m.set_at_ns(Nanos(e.at));
  m.set_instance(e.stamp.instance);
  m.set_released_ns(Nanos(e.stamp.released));
  m.set_birth_ns(Nanos(e.stamp.birth));
  m.set_updated_ns(Nanos(e.stamp.updated));
  m.set_effect_ns(Nanos(e.stamp.effect));
}

void Encode(const event::Missed& e, v1::Event& message) {
  auto& m = *message.mutable_missed();
  m.set_at_ns(Nanos(e.at));
  m.set_task(e.task);
  m.set_cause(std::string(MissCauseName(e.cause)));
  m.set_culprit(e.culprit);
  m.set_fault(static_cast<std::uint32_t>(e.fault.kind));
  m.set_file(e.fault.where.file);
  m.set_line(e.fault.where.line);
  m.set_column(e.fault.where.column);
  m.set_instance(e.instance);
  m.set_start_ns(Nanos(e.start));
  m.set_count(e.count);
}

void Encode(const event::InstanceEnded& e, v1::Event& message) {
  auto& m = *message.mutable_instance_ended();
  m.set_at_ns(Nanos(e.at));
  m.set_transaction(e.transaction);
  if (e.missed) m.set_cause(std::string(MissCauseName(e.cause)));
  m.set_instance(e.instance);
  m.set_start_ns(Nanos(e.start));
  m.set_ended_ns(Nanos(e.ended));
  m.set_count(e.count);
}

void Encode(const event::Notice& e, v1::Event& message) {
  auto& m = *message.mutable_notice();
  m.set_kind(static_cast<v1::Event::Notice::Kind>(e.kind));
  m.set_subject(e.subject);
  m.set_detail(e.detail);
  m.set_at_ns(Nanos(e.at));
  m.set_amount(e.amount.bits);
}

// Only for a message of the first release does it have to be estimated.
template <typename Message>
Instant InstantIn(const Message& message, std::int64_t estimate) {
  return AtNanos(message.has_at_ns() ? message.at_ns() : estimate);
}

std::optional<MissCause> CauseNamed(std::string_view name) {
  const auto* const found = std::ranges::find(kMissCauseNames, name);
  if (found == kMissCauseNames.end()) return std::nullopt;
  return static_cast<MissCause>(found - kMissCauseNames.begin());
}

std::optional<Event> Decode(const v1::Event::Sampled& m, const Plan& plan) {
  if (m.channel() >= plan.channels.size()) return std::nullopt;
  return event::Sampled{m.channel(), AtNanos(m.at_ns()), AtNanos(m.actual_ns()), {m.value()}};
}

std::optional<Event> Decode(const v1::Event::Written& m, const Plan& plan) {
  if (m.channel() >= plan.channels.size() || (m.task() != kNoIndex && m.task() >= plan.tasks.size()))
    return std::nullopt;
  return event::Written{m.channel(),
                        static_cast<event::Written::Reason>(m.reason()),
                        m.task(),
                        AtNanos(m.at_ns()),
                        AtNanos(m.intended_ns()),
                        AtNanos(m.actual_ns()),
                        {m.value()},
                        static_cast<event::Written::Fate>(m.fate())};
}

std::optional<Event> Decode(const v1::Event::TookEffect& m, const Plan& plan) {
  if (m.signal() >= plan.signals.size()) return std::nullopt;
  const SignalStamp stamp{m.instance(), AtNanos(m.released_ns()), AtNanos(m.birth_ns()),
                          AtNanos(m.updated_ns()), AtNanos(m.effect_ns())};
  return event::TookEffect{m.signal(), m.own(), AtNanos(m.at_ns()), stamp};
}

std::optional<Event> Decode(const v1::Event::Published& m, const Plan& plan) {
  if (m.signal() >= plan.signals.size() || m.variable() >= plan.signals[m.signal()].variables.size())
    return std::nullopt;
  return event::Published{m.signal(), m.variable(), AtNanos(m.at_ns()), {m.value()}};
}

std::optional<Event> Decode(const v1::Event::Arrived& m, const Plan& plan) {
  if (m.signal() >= plan.signals.size()) return std::nullopt;
  return event::Arrived{m.signal(),
                        m.late(),
                        m.instance(),
                        AtNanos(m.released_ns()),
                        AtNanos(m.sent_ns()),
                        AtNanos(m.arrived_ns()),
                        InstantIn(m, m.arrived_ns())};
}

std::optional<Event> Decode(const v1::Event::Completed& m, const Plan& plan) {
  if (m.task() >= plan.tasks.size()) return std::nullopt;
  return event::Completed{m.task(),
                          m.instance(),
                          AtNanos(m.start_ns()),
                          AtNanos(m.latched_ns()),
                          AtNanos(m.ready_ns()),
                          AtNanos(m.began_ns()),
                          AtNanos(m.ended_ns()),
                          InstantIn(m, m.ended_ns())};
}

std::optional<Event> Decode(const v1::Event::Missed& m, const Plan& plan) {
  const std::optional<MissCause> cause = CauseNamed(m.cause());
  if (!cause || m.task() >= plan.tasks.size()) return std::nullopt;
  const bool of_device = BlamesAChannel(*cause);
  const bool known = of_device ? m.culprit() < plan.channels.size()
                               : m.culprit() == kNoIndex || m.culprit() < plan.signals.size();
  if (!known) return std::nullopt;
  const Location where = m.file() < plan.files.size() ? Location{m.file(), m.line(), m.column()} : Location{};
  // A miss with a newer kind of fault is still a miss.
  const bool known_fault = m.fault() <= static_cast<std::uint32_t>(FaultKind::kQueueFull);
  const FaultKind fault = known_fault ? static_cast<FaultKind>(m.fault()) : FaultKind::kBlock;
  const bool expired = cause == MissCause::kOverrun || cause == MissCause::kChain;
  const Duration expiry = plan.tasks[m.task()].expiry.value_or(Duration::zero());
  return event::Missed{m.task(),     *cause,
                       m.culprit(),  {fault, where},
                       m.instance(), AtNanos(m.start_ns()),
                       m.count(),    InstantIn(m, m.start_ns() + (expired ? expiry.count() : 0))};
}

std::optional<Event> Decode(const v1::Event::InstanceEnded& m, const Plan& plan) {
  const bool missed = !m.cause().empty();
  const std::optional<MissCause> cause = missed ? CauseNamed(m.cause()) : MissCause{};
  if (!cause || m.transaction() >= plan.transactions.size()) return std::nullopt;
  return event::InstanceEnded{m.transaction(),
                              missed,
                              *cause,
                              m.instance(),
                              AtNanos(m.start_ns()),
                              AtNanos(m.ended_ns()),
                              m.count(),
                              InstantIn(m, missed ? m.start_ns() : m.ended_ns())};
}

bool HasSubject(const v1::Event::Notice& m, const Plan& plan) {
  using Notice = v1::Event::Notice;
  switch (m.kind()) {
    case Notice::CLOCK_STEPPED:
      return true;
    case Notice::SYNC_HEARD:
    case Notice::SYNC_HOLDOVER:
    case Notice::SYNC_LOST:
      return m.subject() < plan.transactions.size();
    case Notice::ACTOR_STOPPED:
    case Notice::ACTOR_STARTED:
    case Notice::OUTPUTS_SAFE:
    case Notice::OUTPUTS_RESTORED:
      return m.subject() < plan.actors.size();
    case Notice::PARAMETER_CHANGED:
      return m.subject() < plan.actors.size() &&
             m.detail() < plan.actors[m.subject()].memory.parameters.size();
    case Notice::STATE_TAKEN:
      return m.subject() < plan.actors.size() && m.detail() < plan.actors.size();
    case Notice::REPLICAS_DISAGREE:
      return m.subject() < plan.signals.size() && !plan.signals[m.subject()].producers.empty();
    case Notice::FROM_THE_FUTURE:
    case Notice::SIGNAL_QUEUE_FULL:
      return m.subject() < plan.signals.size();
    default:
      return false;
  }
}

std::optional<Event> Decode(const v1::Event::Notice& m, const Plan& plan) {
  if (!HasSubject(m, plan)) return std::nullopt;
  return event::Notice{
      static_cast<event::Notice::Kind>(m.kind()), m.subject(), m.detail(), AtNanos(m.at_ns()), {m.amount()}};
}

}  // namespace

void ToMessage(const Event& event, v1::Event& message) {
  std::visit([&](const auto& kind) { Encode(kind, message); }, event);
}

std::optional<Event> FromMessage(const v1::Event& message, const Plan& plan) {
  if (message.has_sampled()) return Decode(message.sampled(), plan);
  if (message.has_written()) return Decode(message.written(), plan);
  if (message.has_took_effect()) return Decode(message.took_effect(), plan);
  if (message.has_published()) return Decode(message.published(), plan);
  if (message.has_arrived()) return Decode(message.arrived(), plan);
  if (message.has_completed()) return Decode(message.completed(), plan);
  if (message.has_missed()) return Decode(message.missed(), plan);
  if (message.has_instance_ended()) return Decode(message.instance_ended(), plan);
  if (message.has_notice()) return Decode(message.notice(), plan);
  return std::nullopt;
}

}  // namespace takt
