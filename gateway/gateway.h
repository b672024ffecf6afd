#pragma once

#include <memory>

#include "lib/platform/descriptor.h"
#include "lib/rpc/version_store.h"

namespace takt::gateway {

// Follows a system's nodes, and serves the dashboard, /metrics and gRPC for all of them on one port.
// Control does not depend on it.
class Gateway {
 public:
  Gateway(std::shared_ptr<const Plan> plan, VersionStore& versions, Descriptor listener);
  ~Gateway();
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;

  // Says where a node serves gRPC. Any thread may call, at any time.
  void Locate(std::string_view node, const Endpoint& address);
  bool Hears(std::string_view node);
  std::shared_ptr<const Plan> plan();  // the version that it is on
  // For a watchdog: returns only if the gateway is able to answer.
  void AwaitAccess();

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace takt::gateway
