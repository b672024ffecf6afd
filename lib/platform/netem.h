#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/wire/impairment.h"
#include "lib/platform/bus_route.h"

namespace takt {

// Marks a root qdisc as ours.
inline constexpr std::uint32_t kNetemRootHandle = 0x7a47;

// The UDP packets that leave `interface` for one of `ports`. PTP, SSH and all else pass untouched.
struct NetemTarget {
  std::string interface;
  std::vector<std::uint16_t> ports;

  std::string Describe() const;  // "netem on eth0, UDP port 7470"
};

// The interface is empty if unicast peers are not all behind the same one.
NetemTarget NetemTargetOf(const BusRoute& route);

// Netem cannot be had here, though the request is sound: a delay line could do it instead.
class NetemUnavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// What is at the root of an interface's queueing disciplines.
struct QdiscState {
  enum class Owner : std::uint8_t { kKernel, kTakt, kSomebodyElse };

  Owner owner = Owner::kKernel;
  std::string kind;
  std::optional<Impairment> impairment;  // of our netem, whichever process installed it
};

// Needs no privilege. Throws if there is no such interface.
QdiscState InspectQdisc(const std::string& interface);

// The arguments of each call of tc. They expect the kernel's default qdisc.
using TcCommand = std::vector<std::string>;
std::vector<TcCommand> NetemCommands(const NetemTarget& target, const Impairment& impairment);
TcCommand ClearNetemCommand(const std::string& interface);

// Replaces an earlier injection, and throws rather than replace somebody else's qdisc. A failure leaves
// nothing half installed.
void InstallNetem(const NetemTarget& target, const Impairment& impairment);
// Returns whether there was an injection to remove.
bool ClearNetem(const std::string& interface);

// Why this host seems unable to run netem, going by its programs and modules, or nothing.
std::optional<std::string> WhyNoNetem();

}  // namespace takt
