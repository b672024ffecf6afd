#pragma once

#include <memory>
#include <string>

#include "lib/rpc/version_store.h"
#include "services/sync_master/announcing_loop.h"

namespace takt {

// A sync master's control plane, which is there to take new versions of the system file.
class MasterService {
 public:
  // Throws if it cannot listen. It must outlive the loop's thread.
  MasterService(const std::shared_ptr<const Plan>& plan, VersionStore& versions, AnnouncingLoop& loop,
                Duration origin, const Endpoint& listen);
  ~MasterService();
  MasterService(const MasterService&) = delete;
  MasterService& operator=(const MasterService&) = delete;

  std::uint16_t port() const;
  void MoveTo(const std::string& host);  // as ControlServer does
  void Review();                         // a few times a second

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace takt
