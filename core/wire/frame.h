// The frames of proto/takt/v1/bus.proto.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "core/plan/heartbeat.h"
#include "core/plan/plan.h"
#include "core/wire/proto_wire.h"

namespace takt {

inline constexpr std::uint32_t kFrameVersion = 1;
inline constexpr std::string_view kSyncMasterName = "sync-master";

// The fields of a Frame but its signals and announcements. The texts point into the datagram.
struct FrameHeader {
  std::uint32_t version = kFrameVersion;
  std::string_view system;
  std::string_view sender;
  std::uint64_t incarnation = 0;
  std::uint64_t sequence = 0;
  Duration origin{};
  Instant sent;
  std::uint32_t api_port = 0;
};

// Nothing if the datagram is not a frame of any version.
std::optional<FrameHeader> DecodeHeader(std::string_view datagram) noexcept;

// Frame.sender_key.
std::uint32_t SenderKey(std::string_view system, Duration origin, std::string_view sender);

// The most that a Signal or an Announcement message takes in a frame, with its tag and length.
std::size_t LongestEncoding(const SignalPlan& signal);
std::size_t LongestEncoding(const TransactionPlan& transaction);
// The most that a frame takes without them.
std::size_t HeaderBytes(const Plan& plan, std::string_view sender);
// Whether a frame of that many bytes fits one packet.
bool FitsMtu(const BusPlan& bus, std::size_t bytes);
// The most that a datagram of this system holds.
std::size_t LongestDatagram(const Plan& plan);

namespace wire {

namespace frame {
inline constexpr std::uint32_t kVersion = Tag(1, WireType::kVarint);
inline constexpr std::uint32_t kSystem = Tag(2, WireType::kBytes);
inline constexpr std::uint32_t kSender = Tag(3, WireType::kBytes);
inline constexpr std::uint32_t kIncarnation = Tag(4, WireType::kFixed64);
inline constexpr std::uint32_t kSequence = Tag(5, WireType::kVarint);
inline constexpr std::uint32_t kOriginNs = Tag(6, WireType::kVarint);
inline constexpr std::uint32_t kSent = Tag(7, WireType::kVarint);
inline constexpr std::uint32_t kSignal = Tag(8, WireType::kBytes);
inline constexpr std::uint32_t kAnnouncement = Tag(9, WireType::kBytes);
inline constexpr std::uint32_t kApiPort = Tag(10, WireType::kVarint);
inline constexpr std::uint32_t kSenderKey = Tag(11, WireType::kFixed32);
inline constexpr std::uint32_t kAuthTag = Tag(15, WireType::kBytes);
}  // namespace frame

namespace signal {
inline constexpr std::uint32_t kName = Tag(1, WireType::kBytes);
inline constexpr std::uint32_t kShape = Tag(2, WireType::kFixed64);
inline constexpr std::uint32_t kInstance = Tag(3, WireType::kVarint);
inline constexpr std::uint32_t kReleased = Tag(4, WireType::kVarint);
inline constexpr std::uint32_t kBirth = Tag(5, WireType::kVarint);
inline constexpr std::uint32_t kUpdated = Tag(6, WireType::kVarint);
inline constexpr std::uint32_t kEffect = Tag(7, WireType::kVarint);
// A repeated field may come packed or one by one.
inline constexpr std::uint32_t kReals = Tag(8, WireType::kBytes);
inline constexpr std::uint32_t kOneReal = Tag(8, WireType::kFixed64);
inline constexpr std::uint32_t kIntegers = Tag(9, WireType::kBytes);
inline constexpr std::uint32_t kOneInteger = Tag(9, WireType::kVarint);
inline constexpr std::uint32_t kRanOn = Tag(10, WireType::kVarint);
}  // namespace signal

namespace announcement {
inline constexpr std::uint32_t kTransaction = Tag(1, WireType::kBytes);
inline constexpr std::uint32_t kInstance = Tag(2, WireType::kVarint);
inline constexpr std::uint32_t kStart = Tag(3, WireType::kVarint);
inline constexpr std::uint32_t kCount = Tag(4, WireType::kVarint);
}  // namespace announcement

}  // namespace wire
}  // namespace takt
