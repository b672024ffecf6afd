#include "cli/run/up/local_system.h"

#include <fmt/core.h>
#include <netinet/in.h>

#include <algorithm>
#include <csignal>
#include <limits>
#include <utility>

#include "core/text.h"
#include "lib/platform/clock.h"
#include "lib/platform/patience.h"
#include "lib/platform/tcp_listener.h"
#include "node/live_node.h"

namespace takt::cli {
namespace {

// One address for each process id, in 127.64.0.0/10, and ports on it that were free a moment ago.
class PrivateLoopback {
 public:
  std::string host() const {
    return fmt::format("127.{}.{}.{}", address_ >> 16U & 255U, address_ >> 8U & 255U, address_ & 255U);
  }

  Endpoint Reserve(int type) {
    const Descriptor& socket =
        held_.emplace_back(Checked(::socket(AF_INET, type | SOCK_CLOEXEC, 0), "open a socket"));
    int result = 0;
    do {
      const sockaddr_in address{AF_INET, htons(next_port_++), {htonl(address_)}};
      result = ::bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address);
    } while (result != 0 && errno == EADDRINUSE && next_port_ != 0);
    Checked(result, "use the loopback interface");
    return {host(), LocalPort(socket)};
  }
  void Release() { held_.clear(); }

 private:
  std::uint32_t address_ = 0x7F400000U | static_cast<std::uint32_t>(::getpid());
  // Below the range from which the services' own sending sockets get their ports.
  std::uint16_t next_port_ = 7500;
  std::vector<Descriptor> held_;
};

// In a small system everybody hears everybody, as on a real bus. In a large one that would be too many
// copies.
std::string PeersOf(const Plan& plan, Index sender, const std::vector<Endpoint>& buses) {
  constexpr std::size_t kSmallSystem = 16;
  std::vector<bool> hears(buses.size(), sender == kNoIndex || buses.size() <= kSmallSystem);
  for (const SignalPlan& signal : plan.signals) {
    if (signal.note && std::ranges::binary_search(signal.note->senders, sender)) {
      for (const Index listener : signal.note->listeners) hears[listener] = true;
    }
    if (std::ranges::none_of(signal.producers, [&](Index task) { return plan.NodeOf(task) == sender; }))
      continue;
    for (const Index reader : signal.readers) hears[plan.NodeOf(reader)] = true;
  }
  std::vector<std::string> peers;
  for (Index node = 0; node < buses.size(); ++node) {
    if (hears[node] || node == sender) peers.push_back(buses[node].ToString());
  }
  return Join(peers, ",");
}

}  // namespace

LocalSystem::LocalSystem(const Invocation& invocation, const Plan& plan, Duration origin,
                         const Endpoint& http, const Descriptor& http_socket,
                         const std::vector<std::string>& options,
                         const std::vector<std::string>& node_options, Console& console)
    : console_(console), origin_(origin), patience_(LongestShutdown(plan) + std::chrono::seconds(8)) {
  PrivateLoopback loopback;
  std::vector<Endpoint> buses;
  for (std::size_t node = 0; node < plan.nodes.size(); ++node) {
    buses.push_back(loopback.Reserve(SOCK_DGRAM));
    apis_.push_back(loopback.Reserve(SOCK_STREAM));
  }
  loopback.Release();

  const std::string file = invocation.Text("FILE").value_or("");
  constexpr std::int64_t kMostSeed = std::numeric_limits<std::int64_t>::max();
  const std::int64_t seed = invocation.Integer("--seed", 0, kMostSeed).value_or(1);
  const auto sender = [&](std::vector<std::string> words, Index node) {
    // Senders with one seed would all lose the same frames.
    words.insert(words.end(), {"--origin", std::to_string(origin.count()), "--interface", "lo", "--bind",
                               loopback.host(), "--peers", PeersOf(plan, node, buses), "--seed",
                               std::to_string(seed ^ std::int64_t{node} << 24)});
    words.insert(words.end(), options.begin(), options.end());
    if (node != kNoIndex) words.insert(words.end(), node_options.begin(), node_options.end());
    for (const auto& [ours, theirs] :
         {std::pair("--for", "--until"), {"--delay", "--delay"}, {"--loss", "--loss"}}) {
      if (const std::optional<std::string> text = invocation.Text(ours))
        words.insert(words.end(), {theirs, *text});
    }
    return words;
  };
  std::vector<std::string> gateway{"gateway", file, "--http", http.ToString()};
  gateway.insert(gateway.end(), options.begin(), options.end());
  for (Index node = 0; node < plan.nodes.size(); ++node) {
    const std::string& name = plan.nodes[node].name;
    services_.emplace_back(name, true,
                           sender({"node", file, name, "--api", apis_[node].ToString(), "--bus-port",
                                   std::to_string(buses[node].port)},
                                  node));
    gateway.insert(gateway.end(), {"--node", name + "=" + apis_[node].ToString()});
  }
  if (!plan.transactions.empty())
    services_.emplace_back("sync-master", false, sender({"sync-master", file}, kNoIndex));
  services_.emplace_back("gateway", false, gateway, &http_socket);
}

bool LocalSystem::Ready() {
  bool ready = true;
  for (Service& service : services_) {
    if (!service.process.Running() && !service.process.Succeeded()) {
      std::string words = Join(service.process.TakeLines(), "\n");
      if (const std::size_t last = words.rfind("takt: "); last != std::string::npos) words.erase(0, last + 6);
      stopping_ = true;
      throw std::runtime_error(fmt::format("{}{} could not start: {}", service.is_node ? "node " : "the ",
                                           service.name,
                                           words.empty() ? "it " + service.process.DescribeEnd() : words));
    }
    ready = service.process.Ready() && ready;
  }
  return ready;
}

bool LocalSystem::Tend() {
  bool node_left = false;
  for (Service& service : services_) {
    const bool running = service.process.Running();
    for (const std::string& line : service.process.TakeLines()) Relay(service, line);
    node_left = node_left || (running && service.is_node);
    if (running || stopping_ || service.process.Succeeded() || std::exchange(service.mourned, true)) continue;
    console_.Say(fmt::format("{}{} {}; the rest carry on", service.is_node ? "node " : "the ", service.name,
                             service.process.DescribeEnd()));
  }
  return node_left;
}

bool LocalSystem::AllNodesFailed() {
  return std::ranges::all_of(services_,
                             [](const Service& service) { return !service.is_node || service.mourned; });
}

// Log lines are "12:00:00.000 level text". What all nodes say as they start is said once.
void LocalSystem::Relay(const Service& service, const std::string& line) {
  constexpr std::size_t kStamp = 13;
  const bool logged = line.size() > kStamp && line[2] == ':' && line[kStamp - 1] == ' ';
  if (!logged) {
    console_.Say(fmt::format("[{}] {}", service.name, line));
    return;
  }
  const std::string text = line.substr(kStamp);
  const bool starting = SinceEpoch() < origin_;
  if (text.starts_with("info") && (starting || stopping_ || !service.is_node)) return;
  if (text.starts_with("warning") && !text.starts_with("warning refused") && service.name == "gateway" &&
      !service.is_node)
    return;  // of nodes that ended
  if (starting && !said_at_start_.insert(text).second) return;
  console_.Say(fmt::format("{}[{}] {}", line.substr(0, kStamp), service.name, text));
}

void LocalSystem::Stop() {
  stopping_ = true;
  for (Service& service : services_) {
    service.process.Signal(SIGTERM);
    service.process.Signal(SIGCONT);
  }
  const auto running = [](Service& service) { return service.process.Running(); };
  AwaitUpTo(patience_, [&] {
    Tend();
    return std::ranges::none_of(services_, running);
  });
  Tend();
  for (Service& service : services_) {
    if (running(service)) console_.Say(fmt::format("{} did not end in time, and is killed", service.name));
  }
  services_.clear();
}

}  // namespace takt::cli
