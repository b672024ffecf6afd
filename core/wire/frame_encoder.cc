#include "core/wire/frame_encoder.h"

#include "core/wire/frame_seal.h"

namespace takt {
namespace {

// IP and UDP headers, the fields that Finish adds, and an authentication tag.
constexpr std::size_t kReservedInPacket = 28 + 4 + 2 * (1 + wire::kLongestVarint) + 48;

}  // namespace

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
  size_ = prefix_size_ = out.written().size();
}

bool FrameEncoder::Add(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept {
  const SignalPlan& plan = plan_.signals[signal];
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
  return Append(wire::frame::kSignal, out.written());
}

bool FrameEncoder::Add(const Announcement& announcement) noexcept {
  wire::Writer out(message_.data());
  out.Bytes(wire::announcement::kTransaction, plan_.transactions[announcement.transaction].name);
  out.Signed(wire::announcement::kInstance, announcement.instance);
  out.Signed(wire::announcement::kStart, Nanos(announcement.start));
  out.Number(wire::announcement::kCount, announcement.count);
  return Append(wire::frame::kAnnouncement, out.written());
}

bool FrameEncoder::Append(std::uint32_t tag, std::string_view message) {
  // A message that shares a datagram is below 16 kB, so its tag and length take three bytes at most.
  if (!empty() && size_ + 3 + message.size() + kReservedInPacket > plan_.bus.mtu) return false;
  wire::Writer out(frame_.data() + size_);
  out.Bytes(tag, message);
  size_ += out.written().size();
  return true;
}

std::string_view FrameEncoder::Finish(Instant sent) noexcept {
  wire::Writer out(frame_.data() + size_);
  out.Number(wire::frame::kApiPort, api_port_);
  out.Number(wire::frame::kSequence, ++sequence_);
  out.Signed(wire::frame::kSent, Nanos(sent));
  const std::size_t size = size_ + out.written().size();
  size_ = prefix_size_;
  if (!key_) return {frame_.data(), size};
  SealFrame({frame_.data(), size}, *key_, frame_.data() + size);
  return {frame_.data(), size + kSealBytes};
}

}  // namespace takt
