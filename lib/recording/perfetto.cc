#include "lib/recording/perfetto.h"

#include <algorithm>
#include <ostream>

#include "core/wire/proto_wire.h"

namespace takt {
namespace {

// Field numbers, each after its message.
enum PerfettoField : std::uint8_t {
  kTracePacket = 1,
  kPacketTimestamp = 8,
  kPacketSequence = 10,
  kPacketTrackEvent = 11,
  kPacketTrackDescriptor = 60,
  kTrackUuid = 1,
  kTrackName = 2,
  kTrackProcess = 3,
  kTrackParent = 5,
  kTrackCounter = 8,
  kProcessPid = 1,
  kProcessName = 6,
  kEventAnnotation = 4,
  kEventType = 9,
  kEventTrack = 11,
  kEventName = 23,
  kEventDoubleValue = 44,
  kEventFlow = 47,
  kEventTerminatingFlow = 48,
  kAnnotationInteger = 4,
  kAnnotationName = 10,
};
enum PerfettoEventType : std::uint8_t { kSliceBegin = 1, kSliceEnd = 2, kInstant = 3, kCounter = 4 };

std::string NumberField(PerfettoField field, std::uint64_t value,
                        wire::WireType type = wire::WireType::kVarint) {
  std::string room(2 * wire::kLongestVarint, '\0');
  wire::Writer writer(room.data());
  writer.Number(wire::Tag(field, type), value);
  return std::string(writer.written());
}

std::string BytesField(PerfettoField field, std::string_view bytes) {
  std::string room(2 * wire::kLongestVarint + bytes.size(), '\0');
  wire::Writer writer(room.data());
  writer.Bytes(wire::Tag(field, wire::WireType::kBytes), bytes);
  return std::string(writer.written());
}

std::string MarkFields(const PerfettoWriter::Mark& mark) {
  std::string fields = BytesField(kEventName, mark.name);
  for (const auto& [name, value] : mark.details) {
    fields +=
        BytesField(kEventAnnotation, BytesField(kAnnotationName, name) +
                                         NumberField(kAnnotationInteger, static_cast<std::uint64_t>(value)));
  }
  for (const std::uint64_t flow : mark.flows_in)
    fields += NumberField(kEventTerminatingFlow, flow, wire::WireType::kFixed64);
  for (const std::uint64_t flow : mark.flows_out)
    fields += NumberField(kEventFlow, flow, wire::WireType::kFixed64);
  return fields;
}

}  // namespace

PerfettoWriter::Track PerfettoWriter::AddGroup(std::string_view name) {
  return Describe(
      BytesField(kTrackProcess, NumberField(kProcessPid, tracks_ + 1) + BytesField(kProcessName, name)));
}

PerfettoWriter::Track PerfettoWriter::AddTrack(Track group, std::string_view name) {
  return Describe(NumberField(kTrackParent, group) + BytesField(kTrackName, name));
}

PerfettoWriter::Track PerfettoWriter::AddGraph(Track group, std::string_view name) {
  return Describe(NumberField(kTrackParent, group) + BytesField(kTrackName, name) +
                  BytesField(kTrackCounter, ""));
}

void PerfettoWriter::Slice(Track track, Instant began, Instant ended, const Mark& mark) {
  if (began < kOrigin) return;
  Emit(track, began, kSliceBegin, MarkFields(mark));
  Emit(track, std::max(began, ended), kSliceEnd, "");
}

void PerfettoWriter::Moment(Track track, Instant at, const Mark& mark) {
  Emit(track, at, kInstant, MarkFields(mark));
}

void PerfettoWriter::Sample(Track graph, Instant at, double value) {
  Emit(graph, at, kCounter,
       NumberField(kEventDoubleValue, std::bit_cast<std::uint64_t>(value), wire::WireType::kFixed64));
}

PerfettoWriter::Track PerfettoWriter::Describe(const std::string& fields) {
  out_ << BytesField(kTracePacket,
                     BytesField(kPacketTrackDescriptor, NumberField(kTrackUuid, ++tracks_) + fields));
  return tracks_;
}

void PerfettoWriter::Emit(Track track, Instant at, std::uint64_t type, const std::string& fields) {
  if (at < kOrigin) return;
  const std::string event = NumberField(kEventType, type) + NumberField(kEventTrack, track) + fields;
  out_ << BytesField(kTracePacket, NumberField(kPacketTimestamp, static_cast<std::uint64_t>(Nanos(at))) +
                                       NumberField(kPacketSequence, 1) +
                                       BytesField(kPacketTrackEvent, event));
}

}  // namespace takt
