#include "lib/platform/udp_bus.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <netinet/ip.h>

#include <algorithm>
#include <thread>

#include "core/wire/frame.h"
#include "lib/platform/clock.h"
#include "lib/platform/receive_time.h"

namespace takt {
namespace {

sockaddr_in BusSockaddr(UdpAddress address) { return {AF_INET, htons(address.port), {htonl(address.host)}}; }

template <typename Option>
int SetBusOption(const Descriptor& socket, int level, int name, const Option& value) {
  return setsockopt(socket.get(), level, name, &value, sizeof value);
}

Descriptor OpenBusSocket() {
  return Descriptor(
      Checked(socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "open a UDP socket"));
}

void BindBusSocket(const Descriptor& socket, UdpAddress address) {
  const sockaddr_in local = BusSockaddr(address);
  if (bind(socket.get(), reinterpret_cast<const sockaddr*>(&local), sizeof local) == 0) return;
  if (errno != EADDRINUSE) {
    throw std::runtime_error(fmt::format("cannot use {} for the bus: {}", address.ToString(), ErrorText()));
  }
  throw std::runtime_error(fmt::format(
      "the bus's UDP port {} is already in use on {}; stop what uses it, or choose another with --bus-port",
      address.port, address.Host()));
}

ip_mreqn GroupRequest(const BusRoute& route) {
  return {{htonl(route.listen.host)}, {htonl(route.source)}, static_cast<int>(route.interface_index)};
}

// Classic BPF over the UDP header and the payload, in which FrameEncoder puts two fixed-width fields first.
std::vector<sock_filter> DiscardingFilter(std::uint64_t incarnation, std::span<const std::uint32_t> keys) {
  constexpr std::uint32_t kIncarnationAt = 8;
  constexpr std::uint32_t kKeyAt = kIncarnationAt + 9;
  constexpr sock_filter kKeep = BPF_STMT(BPF_RET | BPF_K, ~0U);
  constexpr sock_filter kDiscard = BPF_STMT(BPF_RET | BPF_K, 0);
  const auto word = [](std::uint64_t little) { return htonl(static_cast<std::uint32_t>(little)); };
  std::vector<sock_filter> program{
      BPF_STMT(BPF_LD | BPF_W | BPF_LEN, 0),
      BPF_JUMP(BPF_JMP | BPF_JGE | BPF_K, kKeyAt + 5, 0, 4),
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, kIncarnationAt),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, wire::frame::kIncarnation, 0, 2),
      BPF_STMT(BPF_LD | BPF_B | BPF_ABS, kKeyAt),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, wire::frame::kSenderKey, 1, 0),
      kKeep,
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, kIncarnationAt + 1),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, word(incarnation), 0, 3),
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, kIncarnationAt + 5),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, word(incarnation >> 32U), 0, 1),
      kDiscard,
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, kKeyAt + 1),
  };
  for (const std::uint32_t key : keys.first(std::min<std::size_t>(keys.size(), 500))) {
    program.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, word(key), 0, 1));
    program.push_back(kDiscard);
  }
  program.push_back(kKeep);
  return program;
}

Duration KernelTimestamp(const msghdr& header) {
  const std::optional<Duration> time = ReceiveTime(header);
  return time ? *time : SinceEpoch();
}

UdpAddress ListeningAddress(const BusRoute& route) {
  // Two subnets have no broadcast address in common.
  const bool anywhere = route.second && route.mode == BusPlan::Mode::kBroadcast;
  return anywhere ? UdpAddress{0, route.listen.port} : route.listen;
}

Descriptor OpenListeningSocket(const BusRoute& route) {
  Descriptor socket = OpenBusSocket();
  AskForReceiveTimes(socket.get());
  constexpr int kBufferBytes = 1 << 20;  // the kernel cuts this to net.core.rmem_max
  SetBusOption(socket, SOL_SOCKET, SO_RCVBUF, kBufferBytes);
  // Processes of one host share the port, and each gets a copy. Under unicast one would take the other's.
  if (route.mode != BusPlan::Mode::kUnicast) {
    Checked(SetBusOption(socket, SOL_SOCKET, SO_REUSEADDR, 1), "share the bus port");
  }
  BindBusSocket(socket, ListeningAddress(route));
  // Otherwise a group would also arrive from each interface on which another process has joined it.
  // Only an emulator such as qemu-user lacks the option.
  const int limited = SetBusOption(socket, IPPROTO_IP, IP_MULTICAST_ALL, 0);
  if (errno != ENOPROTOOPT) Checked(limited, "limit multicast to the bus's interface");
  return socket;
}

void AttachBusFilter(const Descriptor& socket, std::vector<sock_filter>& program) {
  if (program.empty()) return;
  SetBusOption(socket, SOL_SOCKET, SO_ATTACH_FILTER,
               sock_fprog{static_cast<std::uint16_t>(program.size()), program.data()});
}

}  // namespace

UdpReceiver::UdpReceiver(const BusRoute& route, std::size_t longest_datagram)
    : bound_(ListeningAddress(route)),
      socket_(OpenListeningSocket(route)),
      longest_(longest_datagram),
      bytes_(kBatch * longest_datagram) {
  for (const BusPath path : route.Paths()) Join(route, path);
  for (std::size_t index = 0; index < kBatch; ++index) Prepare(index);
}

// A socket stays a member on an interface that is gone, and Linux allows it only 20 memberships.
void UdpReceiver::Join(const BusRoute& route, BusPath path) {
  if (route.mode != BusPlan::Mode::kMulticast) return;
  std::optional<ip_mreqn>& joined = joined_[static_cast<std::size_t>(path)];
  if (joined) SetBusOption(socket_, IPPROTO_IP, IP_DROP_MEMBERSHIP, *joined);
  joined.reset();
  const ip_mreqn request = GroupRequest(route.Path(path));
  Checked(SetBusOption(socket_, IPPROTO_IP, IP_ADD_MEMBERSHIP, request), "join the multicast group");
  joined = request;
}

void UdpReceiver::Reroute(const BusRoute& route, BusPath path) {
  Join(route, path);
  if (ListeningAddress(route) == bound_) return;
  retired_ = {};  // it may have the address that is wanted again
  const Descriptor next = OpenListeningSocket(route);
  AttachBusFilter(next, filter_);
  retired_ = Descriptor(Checked(fcntl(socket_.get(), F_DUPFD_CLOEXEC, 0), "keep the bus's socket"));
  Checked(dup3(next.get(), socket_.get(), O_CLOEXEC), "replace the bus's socket");
  bound_ = ListeningAddress(route);
}

void UdpReceiver::Prepare(std::size_t index) {
  Slot& slot = slots_[index];
  slot.vector = {bytes_.data() + index * longest_, longest_};
  headers_[index].msg_hdr = {&slot.source,        sizeof slot.source, &slot.vector, 1,
                             slot.control.data(), slot.control.size()};
}

void UdpReceiver::Discard(std::uint64_t incarnation, std::span<const std::uint32_t> sender_keys) {
  filter_ = DiscardingFilter(incarnation, sender_keys);
  AttachBusFilter(socket_, filter_);
}

std::span<const Datagram> UdpReceiver::Receive() noexcept {
  const auto count =
      static_cast<std::size_t>(std::max(recvmmsg(socket_.get(), headers_.data(), kBatch, 0, nullptr), 0));
  for (std::size_t index = 0; index < count; ++index) {
    msghdr& header = headers_[index].msg_hdr;
    const sockaddr_in& source = slots_[index].source;
    const std::size_t size = (header.msg_flags & MSG_TRUNC) != 0 ? 0 : headers_[index].msg_len;
    datagrams_[index] = {{bytes_.data() + index * longest_, size},
                         {ntohl(source.sin_addr.s_addr), ntohs(source.sin_port)},
                         KernelTimestamp(header)};
    Prepare(index);
  }
  return {datagrams_.data(), count};
}

UdpSender::UdpSender(const BusRoute& route, bool listens) : listens_(listens) {
  for (const BusPath path : route.Paths()) Reroute(route, path);
}

// Send sets `sending_` before it loads a path, and this stores the path before it reads `sending_`. All four
// are sequentially consistent, so a Send that is not waited for has the new path.
void UdpSender::Reroute(const BusRoute& route, BusPath path) {
  const auto index = static_cast<std::size_t>(path);
  auto next = std::make_unique<const Destinations>(Open(route.Path(path)));
  paths_[index] = next.get();
  while (sending_) std::this_thread::sleep_for(std::chrono::microseconds(100));
  owned_[index] = std::move(next);
}

UdpSender::Destinations UdpSender::Open(const BusRoute& route) const {
  Destinations destinations;
  for (const UdpAddress& address : route.destinations) {
    if (listens_ && std::ranges::find(route.own, address) != route.own.end()) continue;
    Descriptor socket = OpenBusSocket();
    BindBusSocket(socket, {route.source, 0});
    // Switches and Wi-Fi that honour DSCP, and the host's own queues, then send these first.
    SetBusOption(socket, IPPROTO_IP, IP_TOS, int{IPTOS_DSCP_EF});
    SetBusOption(socket, SOL_SOCKET, SO_PRIORITY, 6);
    // The socket never reads, so nothing should be kept for it.
    SetBusOption(socket, SOL_SOCKET, SO_RCVBUF, 0);
    if (route.mode == BusPlan::Mode::kMulticast) {
      Checked(SetBusOption(socket, IPPROTO_IP, IP_MULTICAST_IF, GroupRequest(route)),
              "choose the multicast interface");
    } else if (route.mode == BusPlan::Mode::kBroadcast) {
      Checked(SetBusOption(socket, SOL_SOCKET, SO_BROADCAST, 1), "allow broadcasts");
    }
    destinations.push_back({std::move(socket), BusSockaddr(address)});
  }
  return destinations;
}

int UdpSender::Send(std::string_view datagram) noexcept {
  int error = 0;
  sending_ = true;
  for (const std::atomic<const Destinations*>& path : paths_) {
    const Destinations* destinations = path;
    if (destinations == nullptr) continue;
    for (const Destination& to : *destinations) {
      const auto* address = reinterpret_cast<const sockaddr*>(&to.address);
      if (sendto(to.socket.get(), datagram.data(), datagram.size(), 0, address, sizeof to.address) < 0)
        error = errno;
    }
  }
  sending_ = false;
  return error;
}

}  // namespace takt
