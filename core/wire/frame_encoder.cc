#include "core/wire/frame_encoder.h"

#include "core/wire/frame_seal.h"

namespace takt {

FrameEncoder::FrameEncoder(const Plan& plan, const FrameHeader& header)
    : plan_(plan),
      frame_(LongestDatagram(plan) + header.system.size() + header.sender.size()),
      message_(frame_.size()),
      packed_(frame_.size()) {
  wire::Writer out(frame_.data());
  out.Number(wire::frame::kIncarnation, header.incarnation);
  out.Number(wire::frame::kSenderKey, SenderKey(header.system, header.origin, header.sender));
  out.Number(wire::frame::kVersion, header.version);
  out.Bytes(wire::frame::kSystem, header.system);
  out.Bytes(wire::frame::kSender, header.sender);
  out.Signed(wire::frame::kOriginNs, header.origin.count());
  prefix_size_ = out.written().size();
}

std::string_view FrameEncoder::Encode(const FrameContent& content, std::uint16_t api_port,
                                      const std::optional<BusKey>& key) noexcept {
  wire::Writer out(frame_.data() + prefix_size_);
  for (const FrameContent::Signal& signal : content.signals)
    out.Bytes(wire::frame::kSignal, Message(signal, content.ValuesOf(signal)));
  for (const Announcement& announcement : content.announcements)
    out.Bytes(wire::frame::kAnnouncement, Message(announcement));
  out.Number(wire::frame::kApiPort, api_port);
  out.Number(wire::frame::kSequence, content.sequence);
  out.Signed(wire::frame::kSent, Nanos(content.sent));
  const std::size_t size = prefix_size_ + out.written().size();
  if (!key) return {frame_.data(), size};
  SealFrame({frame_.data(), size}, *key, frame_.data() + size);
  return {frame_.data(), size + kSealBytes};
}

std::string_view FrameEncoder::Message(const FrameContent::Signal& signal, std::span<const Value> values) {
  const SignalPlan& plan = plan_.signals[signal.signal];
  const SignalStamp& stamp = signal.stamp;
  wire::Writer out(message_.data());
  out.Bytes(wire::signal::kName, plan.name);
  out.Number(wire::signal::kShape, plan.shape);
  out.Signed(wire::signal::kInstance, stamp.instance);
  out.Signed(wire::signal::kReleased, Nanos(stamp.released));
  out.Signed(wire::signal::kBirth, Nanos(stamp.birth));
  out.Signed(wire::signal::kUpdated, Nanos(stamp.updated));
  if (!stamp.immediate()) out.Signed(wire::signal::kEffect, Nanos(stamp.effect));
  for (const bool reals : {true, false}) {
    wire::Writer packed(packed_.data());
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (IsReal(plan.variables[i].type) != reals) continue;
      if (reals) {
        packed.Fixed(static_cast<std::uint64_t>(values[i].bits), 8);
      } else {
        packed.Varint(wire::ZigZag(values[i].integer()));
      }
    }
    if (packed.written().empty()) continue;
    out.Bytes(reals ? wire::signal::kReals : wire::signal::kIntegers, packed.written());
  }
  if (stamp.ran_on != 0) out.Number(wire::signal::kRanOn, stamp.ran_on);
  return out.written();
}

std::string_view FrameEncoder::Message(const Announcement& announcement) {
  wire::Writer out(message_.data());
  out.Bytes(wire::announcement::kTransaction, plan_.transactions[announcement.transaction].name);
  out.Signed(wire::announcement::kInstance, announcement.instance);
  out.Signed(wire::announcement::kStart, Nanos(announcement.start));
  out.Number(wire::announcement::kCount, announcement.count);
  return out.written();
}

}  // namespace takt
