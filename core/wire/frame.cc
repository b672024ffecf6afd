#include "core/wire/frame.h"

#include <algorithm>

#include "core/digest.h"

namespace takt {
namespace {

constexpr std::size_t kIpAndUdpHeaders = 28;
constexpr std::size_t kLongestNumberField = 1 + wire::kLongestVarint;
constexpr std::size_t kLongestBytesPrefix = 1 + 3;

}  // namespace

std::optional<FrameHeader> DecodeHeader(std::string_view datagram) noexcept {
  FrameHeader header{.version = 0};
  wire::Reader reader(datagram);
  for (wire::Field field; reader.Next(field);) {
    switch (field.tag) {
      case wire::frame::kVersion:
        header.version = static_cast<std::uint32_t>(field.number);
        break;
      case wire::frame::kSystem:
        header.system = field.bytes;
        break;
      case wire::frame::kSender:
        header.sender = field.bytes;
        break;
      case wire::frame::kIncarnation:
        header.incarnation = field.number;
        break;
      case wire::frame::kSequence:
        header.sequence = field.number;
        break;
      case wire::frame::kOriginNs:
        header.origin = Duration{wire::UnZigZag(field.number)};
        break;
      case wire::frame::kSent:
        header.sent = AtNanos(wire::UnZigZag(field.number));
        break;
      case wire::frame::kApiPort:
        header.api_port = static_cast<std::uint32_t>(field.number);
        break;
      default:
        break;
    }
  }
  if (!reader.ok() || header.version == 0 || header.system.empty()) return std::nullopt;
  return header;
}

std::uint32_t SenderKey(std::string_view system, Duration origin, std::string_view sender) {
  const std::string text = std::to_string(kFrameVersion) + '/' + std::string(system) + '/' +
                           std::to_string(origin.count()) + '/' + std::string(sender);
  return Fnv1a<std::uint32_t>(text);
}

// The six bytes of `ran_on` fit in what the prefixes and the shape leave unused.
std::size_t LongestEncoding(const SignalPlan& signal) {
  std::size_t size = 4 * kLongestBytesPrefix + signal.name.size() + 6 * kLongestNumberField;
  for (const Variable& variable : signal.variables) size += IsReal(variable.type) ? 8 : wire::kLongestVarint;
  return size;
}

std::size_t LongestEncoding(const TransactionPlan& transaction) {
  return 2 * kLongestBytesPrefix + transaction.name.size() + 3 * kLongestNumberField;
}

std::size_t HeaderBytes(const Plan& plan, std::string_view sender) {
  constexpr std::size_t kLongestName = 64;
  return kFrameOverhead - kIpAndUdpHeaders - 2 * kLongestName + plan.name.size() + sender.size();
}

bool FitsMtu(const BusPlan& bus, std::size_t bytes) { return bytes + kIpAndUdpHeaders <= bus.mtu; }

std::size_t LongestDatagram(const Plan& plan) {
  std::size_t message = 0;
  std::size_t sender = kSyncMasterName.size();
  for (const SignalPlan& signal : plan.signals) message = std::max(message, LongestEncoding(signal));
  for (const TransactionPlan& each : plan.transactions) message = std::max(message, LongestEncoding(each));
  for (const NodePlan& node : plan.nodes) sender = std::max(sender, node.name.size());
  return std::max(plan.bus.mtu, kFrameOverhead + plan.name.size() + sender + message);
}

}  // namespace takt
