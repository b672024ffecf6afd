#pragma once

#include <list>
#include <set>
#include <string>
#include <vector>

#include "cli/command.h"
#include "cli/run/up/console.h"
#include "lib/platform/child_process.h"

namespace takt::cli {

// All of a system's services, as processes on an address in 127.0.0.0/8 that this run has to itself.
class LocalSystem {
 public:
  // `invocation` gives FILE, --for, --delay, --loss and --seed. The gateway serves `http_socket`. Every
  // service gets `options`.
  LocalSystem(const Invocation& invocation, const Plan& plan, Duration origin, const Endpoint& http,
              const Descriptor& http_socket, const std::vector<std::string>& options,
              const std::vector<std::string>& node_options, Console& console);
  ~LocalSystem() { Stop(); }
  LocalSystem(const LocalSystem&) = delete;
  LocalSystem& operator=(const LocalSystem&) = delete;

  const std::vector<Endpoint>& node_addresses() const { return apis_; }

  // Throws, in its own words, if a service has failed.
  bool Ready();
  // Passes on what the services log, and tells of those that end unasked. False once no node is left.
  bool Tend();
  bool AllNodesFailed();
  // Lets the nodes write their safe values, for a bounded time, and kills what is left then.
  void Stop();

 private:
  struct Service {
    Service(std::string called, bool a_node, const std::vector<std::string>& arguments,
            const Descriptor* socket = nullptr)
        : name(std::move(called)), is_node(a_node), process(arguments, socket) {}

    std::string name;
    bool is_node;
    ChildProcess process;
    bool mourned = false;
  };

  void Relay(const Service& service, const std::string& line);

  Console& console_;
  Duration origin_;
  Duration patience_;  // for nodes to end
  std::vector<Endpoint> apis_;
  std::list<Service> services_;
  std::set<std::string> said_at_start_;
  bool stopping_ = false;
};

}  // namespace takt::cli
