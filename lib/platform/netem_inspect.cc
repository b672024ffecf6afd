// Asks the kernel over netlink, which is cheap enough to do for each status and needs no parsing of tc's
// words.
#include <fmt/core.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <sys/socket.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <span>

#include "lib/platform/descriptor.h"
#include "lib/platform/netem.h"

namespace takt {
namespace {

using NetlinkBytes = std::span<const char>;

// A short or missing field reads as zero.
template <typename T>
T FromNetlink(NetlinkBytes bytes) {
  T value{};
  if (bytes.size() >= sizeof value) std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

NetlinkBytes SkipNetlink(NetlinkBytes bytes, std::size_t count) {
  return bytes.subspan(std::min<std::size_t>(NLMSG_ALIGN(count), bytes.size()));
}

NetlinkBytes FindNetlinkAttribute(NetlinkBytes attributes, unsigned type) {
  while (true) {
    const auto header = FromNetlink<rtattr>(attributes);
    if (header.rta_len < sizeof header || header.rta_len > attributes.size()) return {};
    if (header.rta_type == type) return attributes.first(header.rta_len).subspan(sizeof header);
    attributes = SkipNetlink(attributes, header.rta_len);
  }
}

// The kernel keeps a share in 32 bits; rounding gives back the number that was asked for.
double NetemShare(std::uint32_t scaled) { return std::round(scaled / 4294967295.0 * 1e8) / 1e8; }

Impairment ImpairmentOfNetem(NetlinkBytes options) {
  const auto fixed = FromNetlink<tc_netem_qopt>(options);
  const NetlinkBytes more = SkipNetlink(options, sizeof fixed);
  // tc passes times in ticks of 64 ns, and loses up to one.
  const auto time = [more](unsigned type) -> Duration {
    return std::chrono::round<std::chrono::microseconds>(
        Duration{FromNetlink<std::int64_t>(FindNetlinkAttribute(more, type))});
  };
  const Duration delay = time(TCA_NETEM_LATENCY64);
  const Duration jitter = time(TCA_NETEM_JITTER64);
  const auto reorder = FromNetlink<tc_netem_reorder>(FindNetlinkAttribute(more, TCA_NETEM_REORDER));
  return {delay - jitter, delay + jitter, NetemShare(fixed.loss), NetemShare(fixed.duplicate),
          NetemShare(reorder.probability)};
}

void TakeQdisc(NetlinkBytes body, int interface_index, QdiscState& state) {
  const auto qdisc = FromNetlink<tcmsg>(body);
  if (qdisc.tcm_ifindex != interface_index) return;
  const NetlinkBytes attributes = SkipNetlink(body, sizeof qdisc);
  const NetlinkBytes name = FindNetlinkAttribute(attributes, TCA_KIND);
  const std::string kind(name.begin(), std::ranges::find(name, '\0'));
  const std::uint32_t handle = qdisc.tcm_handle >> 16U;
  if (qdisc.tcm_parent == TC_H_ROOT) {
    state.kind = kind;
    // Only the kernel's own defaults have no handle.
    if (handle != 0)
      state.owner = handle == kNetemRootHandle && kind == "prio" ? QdiscState::Owner::kTakt
                                                                 : QdiscState::Owner::kSomebodyElse;
  } else if (qdisc.tcm_parent >> 16U == kNetemRootHandle && kind == "netem") {
    state.impairment = ImpairmentOfNetem(FindNetlinkAttribute(attributes, TCA_OPTIONS));
  }
}

}  // namespace

QdiscState InspectQdisc(const std::string& interface) {
  const auto index = static_cast<int>(::if_nametoindex(interface.c_str()));
  if (index == 0)
    throw std::runtime_error(fmt::format("there is no interface '{}'; `ip link` lists them", interface));
  const Descriptor socket(
      Checked(::socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE), "cannot open a netlink socket"));
  struct {
    nlmsghdr header;
    tcmsg body;
  } request{{sizeof request, RTM_GETQDISC, NLM_F_REQUEST | NLM_F_DUMP}, {}};
  Checked(::send(socket.get(), &request, sizeof request, 0), "cannot ask for the qdiscs");

  QdiscState state;
  std::vector<char> buffer(32768);
  while (true) {
    const ssize_t size =
        Checked(::recv(socket.get(), buffer.data(), buffer.size(), 0), "cannot read the qdiscs");
    for (NetlinkBytes rest(buffer.data(), static_cast<std::size_t>(size)); !rest.empty();) {
      const auto header = FromNetlink<nlmsghdr>(rest);
      if (header.nlmsg_type == NLMSG_DONE) return state;
      if (header.nlmsg_type != RTM_NEWQDISC || header.nlmsg_len < sizeof header ||
          header.nlmsg_len > rest.size())
        throw NetemUnavailable("this kernel has no traffic control");
      TakeQdisc(rest.first(header.nlmsg_len).subspan(sizeof header), index, state);
      rest = SkipNetlink(rest, header.nlmsg_len);
    }
  }
}

}  // namespace takt
