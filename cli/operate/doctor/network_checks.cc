#include <fmt/core.h>
#include <linux/ethtool.h>
#include <linux/net_tstamp.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <filesystem>
#include <thread>

#include "cli/operate/doctor/checks.h"
#include "lib/platform/clock.h"
#include "lib/platform/netem.h"
#include "lib/platform/ptp_client.h"

namespace takt::cli {
namespace {

constexpr const char* kStartPhc2sys =
    "sudo cp /usr/share/takt/ptp/phc2sys.conf /etc/takt/ && sudo systemctl enable --now takt-phc2sys";

// Sets `interface`, if there is one.
Finding CheckInterface(const BusSettings& bus, std::string& interface) {
  try {
    const BusRoute route = FindBusRoute(bus);
    interface = NetemTargetOf(route).interface;
    std::error_code absent;
    if (interface.empty() || !std::filesystem::exists("/sys/class/net/" + interface + "/wireless", absent))
      return {"interface", Finding::Level::kOk, route.Describe()};
    return {"interface", Finding::Level::kWarning,
            route.Describe() + ", which is Wi-Fi: it delays and loses multicast",
            "use a cable, or unicast `peers` and: sudo iw dev " + interface + " set power_save off"};
  } catch (const std::runtime_error& error) {
    // These errors end with their remedy, if they have one.
    const std::string text = error.what();
    const std::size_t cut = text.rfind("; ");
    const bool remedy = cut != std::string::npos && text.find("; this host has") != cut;
    return {"interface", Finding::Level::kFailure, remedy ? text.substr(0, cut) : text,
            remedy ? text.substr(cut + 2) : "correct --interface, or `bus` in the system file"};
  }
}

Finding CheckTimestamping(const std::string& interface, const ClockPlan& clock) {
  if (interface.empty())
    return {"timestamping", Finding::Level::kWarning, "not checked without an interface", "give --interface"};
  ethtool_ts_info info{.cmd = ETHTOOL_GET_TS_INFO};
  ifreq request{};
  interface.copy(request.ifr_name, IFNAMSIZ - 1);
  request.ifr_data = reinterpret_cast<char*>(&info);
  const Descriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  ::ioctl(socket.get(), SIOCETHTOOL, &request);  // on failure no capability is set
  const auto has = [&info](unsigned flags) { return (info.so_timestamping & flags) == flags; };
  if (has(SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_RX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE)) {
    return {"timestamping", Finding::Level::kOk,
            fmt::format("{} timestamps in hardware (/dev/ptp{}): use ptp4l's hardware-*.conf, with phc2sys",
                        interface, info.phc_index)};
  }
  if (has(SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_RX_SOFTWARE | SOF_TIMESTAMPING_SOFTWARE))
    return {"timestamping", Finding::Level::kOk,
            interface + " timestamps in software: use ptp4l's software-*.conf"};
  return {"timestamping", LevelWithoutPtp(clock), interface + " gives no timestamps that ptp4l can use",
          "use another network adapter, or `release: arrival` for hosts that are not synchronised"};
}

// Judges as a node would. Sets `last` to what ptp4l said.
Finding CheckPtp4l(const ClockPlan& clock, std::optional<PtpReading>& last) {
  PtpClient client(clock.daemon);
  ClockJudge judge(clock);
  const auto start = std::chrono::steady_clock::now();
  while (true) {
    const Parsed<PtpReading> reading = client.Read(std::chrono::milliseconds(500));
    const Duration waited = std::chrono::steady_clock::now() - start;
    const ClockVerdict& verdict = judge.Observe(waited, SinceEpoch(), reading);
    last = reading.value;
    if (!last) {
      return {"ptp4l", LevelWithoutPtp(clock), verdict.reason,
              "for a system of several hosts, copy a *-grandmaster.conf or *-client.conf from "
              "/usr/share/takt/ptp to "
              "/etc/takt/ptp4l.conf, and: sudo systemctl enable --now takt-ptp4l@INTERFACE"};
    }
    if (verdict.trusted()) {
      return {"ptp4l", Finding::Level::kOk,
              last->own_grandmaster ? "this host is the grandmaster"
                                    : fmt::format("in sync: {} off grandmaster {}, path delay {}",
                                                  RoundedDuration(last->offset), last->grandmaster,
                                                  RoundedDuration(last->path_delay))};
    }
    // Waiting does not mend that.
    if (verdict.reason.find("phc2sys") != std::string::npos)
      return {"ptp4l", LevelWithoutPtp(clock), verdict.reason, kStartPhc2sys};
    if (waited > std::chrono::seconds(5)) {
      return {"ptp4l", LevelWithoutPtp(clock), verdict.reason,
              "see that one host runs a *-grandmaster.conf, that UDP ports 319 and 320 get through, and that "
              "the clock has had a minute to settle"};
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
}

Finding CheckPhc2sys(const ClockPlan& clock, const std::optional<PtpReading>& ptp) {
  if (!ptp || !clock.daemon.steering || !ptp->hardware.value_or(false))
    return {"phc2sys", Finding::Level::kOk, "not needed while no ptp4l steers a network card's clock"};
  if (!ptp->lacks_phc2sys)
    return {"phc2sys", Finding::Level::kOk,
            "it is running, or this user cannot see the processes of the host"};
  // A client's system clock may follow the card by other means, and the check of ptp4l sees if it does not.
  return {"phc2sys", ptp->own_grandmaster ? LevelWithoutPtp(clock) : Finding::Level::kWarning,
          "it is not running, so the system clock and the network card's drift apart", kStartPhc2sys};
}

Finding CheckNetem(const std::string& interface) {
  if (const std::optional<std::string> lack = WhyNoNetem()) {
    return {"netem", Finding::Level::kWarning, *lack,
            "install iproute2 and a kernel with sch_netem, sch_prio and cls_u32; `takt inject --node` works "
            "without"};
  }
  const QdiscState qdisc = interface.empty() ? QdiscState{} : InspectQdisc(interface);
  if (qdisc.owner == QdiscState::Owner::kTakt)
    return {"netem", Finding::Level::kWarning, "an injection is in force on " + interface,
            "sudo takt inject --clear --interface " + interface};
  if (qdisc.owner == QdiscState::Owner::kSomebodyElse) {
    return {"netem", Finding::Level::kWarning,
            fmt::format("{} has a qdisc ({}) that `takt inject` will not replace", interface, qdisc.kind),
            fmt::format("use `takt inject --node`, or: sudo tc qdisc del dev {} root", interface)};
  }
  return {"netem", Finding::Level::kOk, "tc and the kernel's modules are there"};
}

}  // namespace

std::vector<Finding> CheckNetwork(const BusSettings& bus, const ClockPlan& clock) {
  std::string interface;
  std::optional<PtpReading> ptp;
  // A braced list is evaluated in order.
  return {CheckInterface(bus, interface), CheckTimestamping(interface, clock),
          CheckPtp4l(clock, ptp),         CheckPhc2sys(clock, ptp),
          CheckNtp(clock, ptp),           CheckNetem(interface)};
}

}  // namespace takt::cli
