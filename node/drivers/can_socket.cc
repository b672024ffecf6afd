#include "node/drivers/can_socket.h"

#include <fmt/core.h>
#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>
#include <linux/sock_diag.h>
#include <net/if.h>
#include <net/if_arp.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <algorithm>

#include "lib/platform/descriptor.h"
#include "lib/platform/receive_time.h"

namespace takt {
namespace {

canid_t KernelIdOf(CanId id) { return id.number | (id.extended ? CAN_EFF_FLAG : 0); }

Descriptor OpenRawCanSocket() {
  Descriptor socket(::socket(AF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
  if (socket) return socket;
  throw std::runtime_error(fmt::format(
      "cannot open a CAN socket: {}; load the kernel's module with `sudo modprobe can_raw`", ErrorText()));
}

class KernelCanSocket final : public CanSocket {
 public:
  KernelCanSocket(std::string interface, const std::set<CanId>& ids) : interface_(std::move(interface)) {
    Check();
    if (Ask(SIOCGIFHWADDR).ifr_hwaddr.sa_family != ARPHRD_CAN)
      throw std::runtime_error(fmt::format("{} is not a CAN interface; correct `interface`", interface_));
    const int on = 1;
    const can_err_mask_t errors = CAN_ERR_BUSOFF;
    Set(CAN_RAW_FD_FRAMES, &on, sizeof on);
    Set(CAN_RAW_RECV_OWN_MSGS, &on, sizeof on);
    Set(CAN_RAW_ERR_FILTER, &errors, sizeof errors);
    std::vector<can_filter> filters;
    for (const CanId id : ids)
      filters.push_back(
          {KernelIdOf(id), CAN_EFF_FLAG | CAN_RTR_FLAG | (id.extended ? CAN_EFF_MASK : CAN_SFF_MASK)});
    if (filters.size() <= CAN_RAW_FILTER_MAX)
      Set(CAN_RAW_FILTER, filters.data(), filters.size() * sizeof(can_filter));
    AskForReceiveTimes(socket_.get());
    sockaddr_can address{};
    address.can_family = AF_CAN;
    address.can_ifindex = Ask(SIOCGIFINDEX).ifr_ifindex;
    if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) Fail(errno);
  }

  int descriptor() const override { return socket_.get(); }

  std::optional<Received> Receive() override {
    canfd_frame raw{};
    iovec data{&raw, sizeof raw};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
    msghdr message{};
    message.msg_iov = &data;
    message.msg_iovlen = 1;
    message.msg_control = control.data();
    ssize_t size = 0;
    do {
      message.msg_controllen = control.size();
      size = ::recvmsg(socket_.get(), &message, 0);
      if (size < 0 && errno == EAGAIN) return std::nullopt;
      if (size < 0) Fail(errno);
      if ((raw.can_id & CAN_ERR_FLAG) != 0 && (raw.can_id & CAN_ERR_BUSOFF) != 0) FailAsBusOff();
    } while ((raw.can_id & (CAN_ERR_FLAG | CAN_RTR_FLAG)) != 0);

    const bool fd = size == CANFD_MTU;
    CanFrame frame{.id = {raw.can_id & CAN_EFF_MASK, (raw.can_id & CAN_EFF_FLAG) != 0},
                   .length = std::min<std::size_t>(raw.len, fd ? kFdCanBytes : kClassicCanBytes),
                   .fd = fd,
                   .bit_rate_switch = fd && (raw.flags & CANFD_BRS) != 0};
    std::copy_n(std::begin(raw.data), frame.length, frame.data.begin());
    const Duration now = std::chrono::system_clock::now().time_since_epoch();
    const Duration queued = std::max<Duration>(now - ReceiveTime(message).value_or(now), {});
    return Received{frame, (message.msg_flags & MSG_CONFIRM) != 0, LinkClock::now() - queued};
  }

  Sent Send(const CanFrame& frame) override {
    canfd_frame raw{};
    raw.can_id = KernelIdOf(frame.id);
    raw.len = static_cast<std::uint8_t>(frame.length);
    raw.flags = frame.bit_rate_switch ? CANFD_BRS : 0;
    std::copy_n(frame.data.begin(), frame.length, std::begin(raw.data));
    if (::send(socket_.get(), &raw, frame.fd ? CANFD_MTU : CAN_MTU, 0) >= 0) return Sent::kQueued;
    if (errno == ENOBUFS || errno == EAGAIN) return Sent::kQueueFull;
    if (frame.fd && (errno == EINVAL || errno == EMSGSIZE)) return Sent::kNoFd;
    Fail(errno);
  }

  bool HasBacklog() const override {
    std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
    socklen_t size = sizeof memory;
    return ::getsockopt(socket_.get(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size) == 0 &&
           memory[SK_MEMINFO_WMEM_ALLOC] != 0;
  }

  // A controller that is bus-off has no carrier.
  void Check() const override {
    const int flags = Ask(SIOCGIFFLAGS).ifr_flags;
    if ((flags & IFF_UP) == 0) Fail(ENETDOWN);
    if ((flags & IFF_RUNNING) == 0) FailAsBusOff();
  }

 private:
  ifreq Ask(unsigned long question) const {
    ifreq request{};
    interface_.copy(std::begin(request.ifr_name), IFNAMSIZ - 1);
    if (::ioctl(socket_.get(), question, &request) != 0) Fail(errno);
    return request;
  }

  void Set(int option, const void* value, std::size_t size) const {
    if (::setsockopt(socket_.get(), SOL_CAN_RAW, option, value, static_cast<socklen_t>(size)) != 0)
      Fail(errno);
  }

  [[noreturn]] void Fail(int error) const {
    if (error == ENETDOWN) {
      throw std::runtime_error(fmt::format(
          "{0} is down; bring it up at the bus's bit rate, as with `sudo ip link set {0} up type can bitrate "
          "500000 restart-ms 100`",
          interface_));
    }
    if (error == ENODEV || error == ENXIO) {
      throw std::runtime_error(
          fmt::format("there is no interface {}; check the adapter, and its name in `ip link show type can`",
                      interface_));
    }
    throw std::runtime_error(
        fmt::format("cannot use {0}: {1}; see `ip -details link show {0}`", interface_, ErrorText(error)));
  }

  [[noreturn]] void FailAsBusOff() const {
    throw std::runtime_error(fmt::format(
        "{} is bus-off after too many errors; check the bit rate, the wiring and the terminators, "
        "and give the interface `restart-ms 100` so that it comes back by itself",
        interface_));
  }

  std::string interface_;
  Descriptor socket_ = OpenRawCanSocket();
};

}  // namespace

std::unique_ptr<CanSocket> OpenCanSocket(const std::string& interface, const std::set<CanId>& ids) {
  return std::make_unique<KernelCanSocket>(interface, ids);
}

}  // namespace takt
