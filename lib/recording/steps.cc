// To add a stimulus or a call, give it a message in recording.proto, and an Encode and a case below. The
// compiler asks for both, and the structured bindings make it ask for each new field.
#include "lib/recording/steps.h"

#include <utility>

#include "core/wire/event_message.h"
#include "lib/recording/bounded_parse.h"
#include "lib/recording/recordable.h"
#include "lib/recording/release.h"
#include "takt/v1/recording.pb.h"

namespace takt {
namespace {

void Encode(Index signal, const SignalStamp& stamp, std::span<const Value> values, v1::StampedValue& m) {
  const auto& [instance, released, birth, updated, effect, ran_on] = stamp;
  m.set_signal(signal);
  m.set_instance(instance);
  m.set_released_ns(Nanos(released));
  m.set_birth_ns(Nanos(birth));
  m.set_updated_ns(Nanos(updated));
  m.set_effect_ns(Nanos(effect));
  m.set_ran_on(static_cast<std::uint32_t>(ran_on));
  for (const Value value : values) m.add_values(value.bits);
}

void Encode(const stimulus::Start& start, v1::Stimulus& message) {
  const auto& [clock_trusted, afresh] = start;
  message.mutable_start()->set_clock_trusted(clock_trusted);
  message.mutable_start()->set_afresh(afresh);
}

void Encode(const stimulus::Tick& /*tick*/, v1::Stimulus& message) { message.mutable_tick(); }

void Encode(const stimulus::Signal& arrival, v1::Stimulus& message) {
  const auto& [signal, stamp, sent, arrived, values] = arrival;
  auto& m = *message.mutable_signal();
  Encode(signal, stamp, values, *m.mutable_value());
  m.set_sent_ns(Nanos(sent));
  m.set_arrived_ns(Nanos(arrived));
}

void Encode(const stimulus::Sync& sync, v1::Stimulus& message) {
  const auto& [announcement, sent, arrived] = sync;
  const auto& [transaction, count, instance, start] = announcement;
  auto& m = *message.mutable_sync();
  m.set_transaction(transaction);
  m.set_count(count);
  m.set_instance(instance);
  m.set_start_ns(Nanos(start));
  m.set_sent_ns(Nanos(sent));
  m.set_arrived_ns(Nanos(arrived));
}

void Encode(const stimulus::BodyEnded& body, v1::Stimulus& message) {
  const auto& [task, began, ended] = body;
  auto& m = *message.mutable_body_ended();
  m.set_task(task);
  m.set_began_ns(Nanos(began));
  m.set_ended_ns(Nanos(ended));
}

void Encode(const stimulus::DeviceRaised& raised, v1::Stimulus& message) {
  const auto& [channel, at, value] = raised;
  auto& m = *message.mutable_device_raised();
  m.set_channel(channel);
  m.set_at_ns(Nanos(at));
  m.set_value(value.bits);
}

void Encode(const stimulus::Receipt& receipt, v1::Stimulus& message) {
  const auto& [channel, at, written, value, refused] = receipt;
  auto& m = *message.mutable_receipt();
  m.set_channel(channel);
  m.set_at_ns(Nanos(at));
  m.set_written_ns(Nanos(written));
  m.set_value(value.bits);
  m.set_refused(refused);
}

void Encode(const stimulus::ClockStepped& step, v1::Stimulus& message) {
  const auto& [by] = step;
  message.mutable_clock_stepped()->set_by_ns(by.count());
}

void Encode(const stimulus::ClockTrust& trust, v1::Stimulus& message) {
  const auto& [trusted] = trust;
  message.mutable_clock_trust()->set_trusted(trusted);
}

void Encode(const stimulus::SetParameter& set, v1::Stimulus& message) {
  const auto& [actor, parameter, value, from] = set;
  auto& m = *message.mutable_set_parameter();
  m.set_actor(actor);
  m.set_parameter(parameter);
  if (from != kLongAgo) m.set_from_ns(Nanos(from));
  m.set_value(value.bits);
}

void Encode(const stimulus::SetRunning& set, v1::Stimulus& message) {
  const auto& [actor, running] = set;
  message.mutable_set_running()->set_actor(actor);
  message.mutable_set_running()->set_running(running);
}

void Encode(const stimulus::EndAt& end, v1::Stimulus& message) {
  const auto& [at] = end;
  message.mutable_end_at()->set_at_ns(Nanos(at));
}

void Encode(const stimulus::Shutdown& /*shutdown*/, v1::Stimulus& message) { message.mutable_shutdown(); }

void Encode(const stimulus::PauseAt& pause, v1::Stimulus& message) {
  const auto& [at] = pause;
  message.mutable_pause_at()->set_at_ns(Nanos(at));
}

void Encode(const call::Reach& reach, v1::Call& message) {
  message.mutable_reach()->set_at_ns(Nanos(reach.at));
  message.mutable_reach()->set_actual_ns(Nanos(reach.actual));
}

void Encode(const call::Read& read, v1::Call& message) {
  auto& m = *message.mutable_read();
  m.set_channel(read.channel);
  m.set_at_ns(Nanos(read.at));
  if (read.answer.value) m.set_value(read.answer.value->bits);
  m.set_age_ns(read.answer.age.count());
}

void Encode(const call::Write& write, v1::Call& message) {
  auto& m = *message.mutable_write();
  m.set_channel(write.channel);
  m.set_at_ns(Nanos(write.at));
  m.set_value(write.value.bits);
  m.set_failed(write.answer == WriteAnswer::kRefused);
  m.set_under_way(write.answer == WriteAnswer::kUnderWay);
}

void Encode(const call::Flush& flush, v1::Call& message) {
  auto& m = *message.mutable_flush();
  m.set_device(flush.device);
  m.set_at_ns(Nanos(flush.at));
  m.set_failed(flush.failed);
}

void Encode(const call::Dispatch& dispatch, v1::Call& message) {
  message.mutable_dispatch()->set_task(dispatch.task);
}

void Encode(const call::Send& send, v1::Call& message) {
  Encode(send.signal, send.stamp, send.values, *message.mutable_send());
}

void Encode(const Event& event, v1::Call& message) { ToMessage(event, *message.mutable_report()); }

v1::Call CallMessage(const HostCall& call) {
  v1::Call message;
  std::visit([&](const auto& kind) { Encode(kind, message); }, call);
  return message;
}

void ClearAddedInstant(v1::Call& call) {
  if (!call.has_report()) return;
  v1::Event& event = *call.mutable_report();
  if (event.has_arrived()) event.mutable_arrived()->clear_at_ns();
  if (event.has_completed()) event.mutable_completed()->clear_at_ns();
  if (event.has_missed()) event.mutable_missed()->clear_at_ns();
  if (event.has_instance_ended()) event.mutable_instance_ended()->clear_at_ns();
}

Snapshot DecodeSnapshot(const v1::RecordingChunk::Snapshot& message) {
  Snapshot snapshot{std::max(message.format(), 1U), {}, message.state()};
  for (const auto& field : message.fields())
    snapshot.state[field.name()].assign(field.values().begin(), field.values().end());
  return snapshot;
}

bool MayBeNever(const google::protobuf::FieldDescriptor& field) {
  const google::protobuf::Descriptor* in = field.containing_type();
  return field.name() == "next_tick_ns" || field.name() == "effect_ns" ||
         in == v1::Stimulus::EndAt::descriptor() || in == v1::Stimulus::PauseAt::descriptor();
}

// Instants, durations, instances and counts are the fields of type sint64.
bool HasPlausibleNumbers(const google::protobuf::Message& message) {
  using google::protobuf::FieldDescriptor;
  const google::protobuf::Reflection& fields = *message.GetReflection();
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  for (int i = 0; i < type.field_count(); ++i) {
    const FieldDescriptor* field = type.field(i);
    if (field->type() == FieldDescriptor::TYPE_SINT64 && !field->is_repeated()) {
      const Instant number = AtNanos(fields.GetInt64(message, field));
      if (!IsRecordable(number) && (number != kNever || !MayBeNever(*field))) return false;
    } else if (field->type() == FieldDescriptor::TYPE_MESSAGE && field->is_repeated()) {
      for (int entry = 0; entry < fields.FieldSize(message, field); ++entry) {
        if (!HasPlausibleNumbers(fields.GetRepeatedMessage(message, field, entry))) return false;
      }
    } else if (field->type() == FieldDescriptor::TYPE_MESSAGE && fields.HasField(message, field) &&
               !HasPlausibleNumbers(fields.GetMessage(message, field))) {
      return false;
    }
  }
  return true;
}

// Throws std::out_of_range at what is not valid.
class StepDecoder {
 public:
  StepDecoder(const Plan& outline, RecordedStep& step) : plan_(outline), step_(step) {}

  Stimulus Decode(const v1::Stimulus& message) {
    switch (message.kind_case()) {
      case v1::Stimulus::kStart:
        return stimulus::Start{message.start().clock_trusted(), message.start().afresh()};
      case v1::Stimulus::kTick:
        return stimulus::Tick{};
      case v1::Stimulus::kSignal: {
        const auto& m = message.signal();
        const call::Send value = Decode(m.value());
        return stimulus::Signal{value.signal, value.stamp, AtNanos(m.sent_ns()), AtNanos(m.arrived_ns()),
                                value.values};
      }
      case v1::Stimulus::kSync: {
        const auto& m = message.sync();
        return stimulus::Sync{
            {In(plan_.transactions, m.transaction()), m.count(), m.instance(), AtNanos(m.start_ns())},
            AtNanos(m.sent_ns()),
            AtNanos(m.arrived_ns())};
      }
      case v1::Stimulus::kBodyEnded: {
        const auto& m = message.body_ended();
        return stimulus::BodyEnded{OwnTask(m.task()), AtNanos(m.began_ns()), AtNanos(m.ended_ns())};
      }
      case v1::Stimulus::kDeviceRaised: {
        const auto& m = message.device_raised();
        return stimulus::DeviceRaised{In(plan_.channels, m.channel()), AtNanos(m.at_ns()), {m.value()}};
      }
      case v1::Stimulus::kReceipt: {
        const auto& m = message.receipt();
        return stimulus::Receipt{In(plan_.channels, m.channel()),
                                 AtNanos(m.at_ns()),
                                 AtNanos(m.written_ns()),
                                 {m.value()},
                                 m.refused()};
      }
      case v1::Stimulus::kClockStepped:
        return stimulus::ClockStepped{Duration{message.clock_stepped().by_ns()}};
      case v1::Stimulus::kClockTrust:
        return stimulus::ClockTrust{message.clock_trust().trusted()};
      case v1::Stimulus::kSetParameter: {
        const auto& m = message.set_parameter();
        return stimulus::SetParameter{m.actor(),
                                      In(plan_.actors.at(m.actor()).memory.parameters, m.parameter()),
                                      {m.value()},
                                      m.has_from_ns() ? AtNanos(m.from_ns()) : kLongAgo};
      }
      case v1::Stimulus::kSetRunning:
        return stimulus::SetRunning{In(plan_.actors, message.set_running().actor()),
                                    message.set_running().running()};
      case v1::Stimulus::kEndAt:
        return stimulus::EndAt{AtNanos(message.end_at().at_ns())};
      case v1::Stimulus::kShutdown:
        return stimulus::Shutdown{};
      case v1::Stimulus::kPauseAt:
        return stimulus::PauseAt{AtNanos(message.pause_at().at_ns())};
      case v1::Stimulus::KIND_NOT_SET:
        break;
    }
    throw std::out_of_range("stimulus");
  }

  HostCall Decode(const v1::Call& message) {
    switch (message.kind_case()) {
      case v1::Call::kReach:
        return call::Reach{AtNanos(message.reach().at_ns()), AtNanos(message.reach().actual_ns())};
      case v1::Call::kRead: {
        const auto& m = message.read();
        return call::Read{
            In(plan_.channels, m.channel()),
            AtNanos(m.at_ns()),
            {m.has_value() ? std::optional(Value{m.value()}) : std::nullopt, Duration{m.age_ns()}}};
      }
      case v1::Call::kWrite: {
        const auto& m = message.write();
        const WriteAnswer accepted = m.under_way() ? WriteAnswer::kUnderWay : WriteAnswer::kTaken;
        return call::Write{In(plan_.channels, m.channel()),
                           AtNanos(m.at_ns()),
                           {m.value()},
                           m.failed() ? WriteAnswer::kRefused : accepted};
      }
      case v1::Call::kFlush: {
        const auto& m = message.flush();
        return call::Flush{In(plan_.devices, m.device()), AtNanos(m.at_ns()), m.failed()};
      }
      case v1::Call::kDispatch:
        return call::Dispatch{OwnTask(message.dispatch().task())};
      case v1::Call::kSend:
        return Decode(message.send());
      case v1::Call::kReport:
        if (const std::optional<Event> event = FromMessage(message.report(), plan_)) return *event;
        break;
      case v1::Call::KIND_NOT_SET:
        break;
    }
    throw std::out_of_range("call");
  }

 private:
  call::Send Decode(const v1::StampedValue& m) {
    std::vector<Value>& values = step_.values.emplace_back();
    for (const std::int64_t bits : m.values()) values.push_back({bits});
    if (values.size() != plan_.signals.at(m.signal()).variables.size()) throw std::out_of_range("values");
    return {m.signal(),
            {m.instance(), AtNanos(m.released_ns()), AtNanos(m.birth_ns()), AtNanos(m.updated_ns()),
             AtNanos(m.effect_ns()), m.ran_on()},
            values};
  }

  template <typename Entry>
  static Index In(const std::vector<Entry>& list, Index index) {
    if (index >= list.size()) throw std::out_of_range("index");
    return index;
  }

  Index OwnTask(Index task) const {
    if (plan_.NodeOf(In(plan_.tasks, task)) != step_.node) throw std::out_of_range("task");
    return task;
  }

  const Plan& plan_;
  RecordedStep& step_;
};

}  // namespace

StepEncoder::StepEncoder(std::uint64_t* order)
    : order_(order), open_(std::make_unique<v1::RecordingChunk>()) {
  open_->add_steps();
}

StepEncoder::~StepEncoder() = default;

// NOLINTNEXTLINE(bugprone-exception-escape): std::visit throws only for a variant without a value.
void StepEncoder::Told(Instant now, const Stimulus& stimulus) noexcept {
  v1::Step& step = *open_->mutable_steps(0);
  step.Clear();
  step.set_now_ns(Nanos(now));
  if (order_ != nullptr) step.set_order((*order_)++);
  std::visit([&](const auto& kind) { Encode(kind, *step.mutable_stimulus()); }, stimulus);
}

void StepEncoder::Called(const HostCall& call) noexcept {
  *open_->mutable_steps(0)->add_calls() = CallMessage(call);
}

void StepEncoder::Done(Instant next_tick, std::span<const std::byte> /*state*/) noexcept {
  open_->mutable_steps(0)->set_next_tick_ns(Nanos(next_tick));
  open_->AppendToString(&bytes_);
}

std::string StepEncoder::Take() { return std::exchange(bytes_, {}); }

std::string EncodeChunkNumber(std::uint64_t number) {
  v1::RecordingChunk chunk;
  chunk.set_number(number);
  return chunk.SerializeAsString();
}

std::string EncodeSnapshot(const NamedState& state) {
  v1::RecordingChunk chunk;
  chunk.mutable_snapshot()->set_format(Snapshot::kFormat);
  for (const auto& [name, values] : state) {
    auto& field = *chunk.mutable_snapshot()->add_fields();
    field.set_name(name);
    field.mutable_values()->Assign(values.begin(), values.end());
  }
  return chunk.SerializeAsString();
}

std::string EncodeEnd(const std::string& failure) {
  v1::RecordingChunk chunk;
  chunk.mutable_end()->set_failure(failure);
  return chunk.SerializeAsString();
}

std::optional<DecodedChunk> DecodeChunk(const std::string& bytes, const Plan& outline, Index node) {
  v1::RecordingChunk message;
  if (!ParseBounded(bytes, message) || !HasPlausibleNumbers(message)) return std::nullopt;
  DecodedChunk chunk{message.number()};
  if (message.has_snapshot()) chunk.snapshot = DecodeSnapshot(message.snapshot());
  if (message.has_end()) chunk.end = message.end().failure();
  try {
    for (const v1::Step& entry : message.steps()) {
      RecordedStep& step = chunk.steps.emplace_back();
      step.node = node;
      step.now = AtNanos(entry.now_ns());
      step.order = entry.order();
      step.next_tick = AtNanos(entry.next_tick_ns());
      StepDecoder decoder(outline, step);
      step.stimulus = decoder.Decode(entry.stimulus());
      for (const v1::Call& call : entry.calls()) step.calls.push_back(decoder.Decode(call));
    }
  } catch (const std::out_of_range&) {
    return std::nullopt;
  }
  return chunk;
}

bool AreOneCall(const HostCall& a, const HostCall& b, std::uint32_t rules) {
  const auto bytes = [rules](const HostCall& call) {
    v1::Call message = CallMessage(call);
    if (rules < kRulesWithInstants) ClearAddedInstant(message);
    return message.SerializeAsString();
  };
  return bytes(a) == bytes(b);
}

std::string DumpCall(const HostCall& call) { return CallMessage(call).ShortDebugString(); }

}  // namespace takt
