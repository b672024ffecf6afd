#include "lib/platform/netem.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <netinet/in.h>
#include <spawn.h>
#include <sys/utsname.h>
#include <sys/wait.h>

#include <array>
#include <set>

#include "core/text.h"
#include "lib/platform/descriptor.h"
#include "lib/platform/file.h"

namespace takt {
namespace {

constexpr Duration kMaxNetemJitter = std::chrono::seconds(2);  // the kernel keeps it in 31 bits

// It is in sbin, which an ordinary user's PATH lacks.
const char* FindTc() {
  for (const char* path : {"/usr/sbin/tc", "/sbin/tc", "/usr/bin/tc", "/bin/tc"}) {
    if (::access(path, X_OK) == 0) return path;
  }
  return nullptr;
}

constexpr const char* kNoTc = "tc is not installed (it is in the package iproute2)";

// Returns what tc printed if it failed.
std::optional<std::string> RunTc(TcCommand arguments) {
  const char* program = FindTc();
  if (program == nullptr) throw NetemUnavailable(kNoTc);
  arguments.insert(arguments.begin(), "tc");
  std::vector<char*> argv;
  for (std::string& argument : arguments) argv.push_back(argument.data());
  argv.push_back(nullptr);
  std::array<char*, 1> no_environment{};  // and so no translated messages

  std::array<int, 2> ends{};
  Checked(::pipe2(ends.data(), O_CLOEXEC), "cannot make a pipe");
  const Descriptor from_tc(ends[0]);
  Descriptor to_us(ends[1]);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_adddup2(&actions, to_us.get(), stream);
  pid_t child = 0;
  const int error = ::posix_spawn(&child, program, &actions, nullptr, argv.data(), no_environment.data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw NetemUnavailable("cannot run tc: " + ErrorText(error));
  to_us = Descriptor();

  std::string output;
  std::array<char, 512> chunk{};
  for (ssize_t count = 0;
       (count = TEMP_FAILURE_RETRY(::read(from_tc.get(), chunk.data(), chunk.size()))) > 0;)
    output.append(chunk.data(), static_cast<std::size_t>(count));
  int status = -1;
  TEMP_FAILURE_RETRY(::waitpid(child, &status, 0));
  if (status == 0) return std::nullopt;
  return output.substr(0, output.find('\n'));
}

void RequireTc(const TcCommand& command) {
  const std::optional<std::string> complaint = RunTc(command);
  if (!complaint) return;
  const auto says = [&complaint](const char* words) { return complaint->find(words) != std::string::npos; };
  if (says("not permitted")) throw NetemUnavailable("tc needs root or the capability CAP_NET_ADMIN");
  if (says("kind is unknown") || says("classifier not found") || says("No such file"))
    throw NetemUnavailable("this kernel lacks one of sch_netem, sch_prio and cls_u32");
  throw std::runtime_error(fmt::format("`tc {}` failed: {}", Join(command, " "), *complaint));
}

TcCommand NetemOptions(const Impairment& impairment) {
  const auto micros = [](Duration time) {
    return fmt::format("{}us", std::chrono::round<std::chrono::microseconds>(time).count());
  };
  const Duration jitter = (impairment.max_delay - impairment.min_delay) / 2;
  if (jitter > kMaxNetemJitter) throw NetemUnavailable("netem takes no jitter above 2s");
  // The default limit of 1000 packets would turn a long delay into loss.
  TcCommand options{"netem", "limit", "100000"};
  if (impairment.max_delay > Duration::zero())
    options.insert(options.end(), {"delay", micros(impairment.min_delay + jitter)});
  if (jitter > Duration::zero()) options.push_back(micros(jitter));
  for (const auto& [name, share] : {std::pair{"loss", impairment.loss},
                                    {"duplicate", impairment.duplicate},
                                    {"reorder", impairment.reorder}}) {
    if (share > 0) options.insert(options.end(), {name, fmt::format("{:.8g}%", share * 100)});
  }
  return options;
}

// Connecting a UDP socket sends nothing, and shows which address the routing table chooses.
std::string InterfaceTowards(UdpAddress peer) {
  const Descriptor socket(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  sockaddr_in address{AF_INET, htons(peer.port), {htonl(peer.host)}};
  socklen_t size = sizeof address;
  if (::connect(socket.get(), reinterpret_cast<sockaddr*>(&address), size) != 0 ||
      ::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size) != 0)
    return {};
  const std::uint32_t source = ntohl(address.sin_addr.s_addr);
  if (source == peer.host || peer.loopback()) return "lo";
  for (const NetworkInterface& interface : ListInterfaces()) {
    if (interface.address == source) return interface.name;
  }
  return {};
}

}  // namespace

std::string NetemTarget::Describe() const {
  std::vector<std::string> numbers;
  for (const std::uint16_t port : ports) numbers.push_back(std::to_string(port));
  return fmt::format("netem on {}, UDP port {}", interface, Join(numbers, ", "));
}

NetemTarget NetemTargetOf(const BusRoute& route) {
  std::set<std::uint16_t> ports;
  std::set<std::string> interfaces;
  for (const UdpAddress& peer : route.destinations) {
    ports.insert(peer.port);
    interfaces.insert(route.interface.empty() ? InterfaceTowards(peer) : route.interface);
  }
  if (interfaces.size() > 1) interfaces.erase("lo");  // the list of peers includes this host
  return {interfaces.size() == 1 ? *interfaces.begin() : "", {ports.begin(), ports.end()}};
}

std::vector<TcCommand> NetemCommands(const NetemTarget& target, const Impairment& impairment) {
  const std::string root = fmt::format("{:x}:", kNetemRootHandle);
  // prio sorts all traffic into its first three bands, so the fourth gets only what the filters send there.
  const std::string band = root + "4";
  std::vector<TcCommand> commands{
      {"qdisc", "add", "dev", target.interface, "root", "handle", root, "prio", "bands", "4"},
      {"qdisc", "add", "dev", target.interface, "parent", band}};
  const TcCommand options = NetemOptions(impairment);
  commands.back().insert(commands.back().end(), options.begin(), options.end());
  for (const std::uint16_t port : target.ports) {
    commands.push_back({"filter", "add",      "dev", target.interface, "parent",
                        root,     "protocol", "ip",  "prio",           "1",
                        "u32",    "match",    "ip",  "protocol",       "17",
                        "0xff",   "match",    "ip",  "dport",          std::to_string(port),
                        "0xffff", "flowid",   band});
  }
  return commands;
}

TcCommand ClearNetemCommand(const std::string& interface) {
  return {"qdisc", "del", "dev", interface, "root", "handle", fmt::format("{:x}:", kNetemRootHandle)};
}

void InstallNetem(const NetemTarget& target, const Impairment& impairment) {
  const std::vector<TcCommand> commands = NetemCommands(target, impairment);
  if (const QdiscState state = InspectQdisc(target.interface);
      state.owner == QdiscState::Owner::kSomebodyElse) {
    throw NetemUnavailable(fmt::format(
        "{0} has a qdisc that is not Takt's ({1}), which is left alone; `tc qdisc del dev {0} root` "
        "would remove it",
        target.interface, state.kind));
  }
  ClearNetem(target.interface);  // `tc qdisc change` would keep the settings that are not named
  RequireTc(commands.front());
  try {
    for (std::size_t i = 1; i < commands.size(); ++i) RequireTc(commands[i]);
  } catch (const std::runtime_error&) {
    RunTc(ClearNetemCommand(target.interface));
    throw;
  }
}

bool ClearNetem(const std::string& interface) {
  if (InspectQdisc(interface).owner != QdiscState::Owner::kTakt) return false;
  RequireTc(ClearNetemCommand(interface));
  return true;
}

std::optional<std::string> WhyNoNetem() {
  if (FindTc() == nullptr) return kNoTc;
  utsname host{};
  ::uname(&host);
  const std::string folder = fmt::format("/lib/modules/{}/", host.release);
  const std::string known = ReadWholeFile(folder + "modules.dep").value.value_or("") +
                            ReadWholeFile(folder + "modules.builtin").value.value_or("");
  for (const std::string module : {"sch_netem", "sch_prio", "cls_u32"}) {
    if (known.find("/" + module + ".ko") == std::string::npos &&
        ::access(("/sys/module/" + module).c_str(), F_OK) != 0)
      return "found no kernel module " + module;
  }
  return std::nullopt;
}

}  // namespace takt
