#pragma once

#include <mutex>
#include <optional>

#include "node/node_link.h"
#include "node/node_service.h"
#include "takt/v1/api.pb.h"

namespace takt {

// The impairment in force on what a node sends. Any thread may call. `now` is any steady time.
class Injector {
 public:
  Injector(NodeLink& link, const NodeServiceOptions& options);

  v1::Injection Apply(const v1::InjectRequest& request, Duration now);  // throws ApiError
  // Ends an injection whose time is up, and says whether it did.
  bool Expire(Duration now);
  v1::Injection Status(Duration now);

 private:
  void Install(const Impairment& impairment, const v1::InjectRequest& request);

  NodeLink& link_;
  std::mutex mutex_;
  v1::Injection in_force_;
  std::optional<Duration> until_;
};

}  // namespace takt
