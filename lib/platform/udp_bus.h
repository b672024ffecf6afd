// The bus's sockets. What is noexcept is for the one thread that receives or sends, and neither blocks nor
// allocates. The rest is for one ordinary thread at a time, also meanwhile, and throws with the cause.
#pragma once

#include <linux/filter.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "lib/platform/bus_route.h"
#include "lib/platform/descriptor.h"

namespace takt {

struct Datagram {
  std::string_view bytes;  // empty if it was too long
  UdpAddress source;
  Duration arrived{};  // since the Unix epoch, as the kernel stamped it
};

class UdpReceiver {
 public:
  static constexpr std::size_t kBatch = 16;

  explicit UdpReceiver(const BusRoute& route, std::size_t longest_datagram = 9216);
  UdpReceiver(const UdpReceiver&) = delete;
  UdpReceiver& operator=(const UdpReceiver&) = delete;

  // Has the kernel discard the frames of this incarnation and of these sender keys, so that they cost no
  // wake-up. It is only an optimisation: where the kernel refuses, they still arrive.
  void Discard(std::uint64_t incarnation, std::span<const std::uint32_t> sender_keys);
  // Takes up a path that has changed. The descriptor keeps its number, but a poll that is under way must be
  // begun again.
  void Reroute(const BusRoute& route, BusPath path);

  // Up to kBatch of the datagrams that wait, valid until the next call.
  std::span<const Datagram> Receive() noexcept;
  int descriptor() const { return socket_.get(); }

 private:
  struct Slot {
    sockaddr_in source;
    iovec vector;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control;
  };

  void Prepare(std::size_t index);
  void Join(const BusRoute& route, BusPath path);

  UdpAddress bound_;
  Descriptor socket_;
  Descriptor retired_;  // the socket before, so that the receiving thread is not the one to close it
  std::vector<sock_filter> filter_;
  std::array<std::optional<ip_mreqn>, 2> joined_;
  std::size_t longest_;
  std::vector<char> bytes_;
  std::array<Slot, kBatch> slots_{};
  std::array<mmsghdr, kBatch> headers_{};
  std::array<Datagram, kBatch> datagrams_{};
};

class UdpSender {
 public:
  // A process that `listens` on the route does not send to itself.
  UdpSender(const BusRoute& route, bool listens);

  // Takes up a path that has changed.
  void Reroute(const BusRoute& route, BusPath path);

  // 0, or the errno of a destination that did not take it.
  int Send(std::string_view datagram) noexcept;

 private:
  // Datagrams for a host that is gone wait for ARP at their socket's expense, so each has a socket of its
  // own.
  struct Destination {
    Descriptor socket;
    sockaddr_in address;
  };

  using Destinations = std::vector<Destination>;

  Destinations Open(const BusRoute& route) const;

  bool listens_;
  std::array<std::unique_ptr<const Destinations>, 2> owned_;
  std::array<std::atomic<const Destinations*>, 2> paths_{};  // the same, for Send
  std::atomic<bool> sending_ = false;
};

}  // namespace takt
