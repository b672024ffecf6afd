#include "lib/platform/interface_news.h"

#include <linux/rtnetlink.h>
#include <sys/socket.h>

namespace takt {

InterfaceNews::InterfaceNews()
    : socket_(::socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE)) {
  const sockaddr_nl groups{.nl_family = AF_NETLINK, .nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR};
  if (::bind(socket_.get(), reinterpret_cast<const sockaddr*>(&groups), sizeof groups) != 0) socket_ = {};
}

InterfaceNews::Changes InterfaceNews::Take() {
  constexpr int kMostNotices = 1000;
  Changes changes{.any = !socket_};
  // Each notice is a datagram of its own, and only its beginning is of use.
  struct {
    nlmsghdr header;
    ifinfomsg link;
  } notice{};
  for (int count = 0; socket_ && count < kMostNotices; ++count) {
    if (::recv(socket_.get(), &notice, sizeof notice, 0) < 0) {
      if (errno != ENOBUFS) break;
      changes.missed = true;
    } else if (notice.header.nlmsg_type == RTM_DELLINK && notice.link.ifi_family == AF_UNSPEC) {
      changes.removed.push_back(static_cast<unsigned>(notice.link.ifi_index));
    }
    changes.any = true;
  }
  return changes;
}

}  // namespace takt
