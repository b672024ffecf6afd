#pragma once

#include <mutex>
#include <optional>

#include "lib/platform/netem.h"
#include "node/realtime/node_link.h"
#include "takt/v1/api.pb.h"

namespace takt {

// The impairment in force on what a node sends: by netem where it can be had, else by the delay line.
// Any thread may call. `now` is any steady time.
class Injector {
 public:
  // `initial` is what the delay line starts with.
  Injector(NodeLink& link, NetemTarget target, const Impairment& initial);
  ~Injector();  // removes the netem that it installed

  v1::Injection Apply(const v1::InjectRequest& request, Duration now);  // throws ApiError
  // Ends an injection whose time is up, and says whether it did.
  bool Expire(Duration now);
  v1::Injection Status(Duration now);

 private:
  void Install(const Impairment& impairment, const v1::InjectRequest& request);
  // Returns why not, if it did not.
  std::optional<std::string> TryNetem(const Impairment& impairment);
  void RemoveNetem();
  void SetDelayLine(const Impairment& impairment, std::uint64_t seed, const std::string& why);
  std::optional<Impairment> NetemInForce() const;

  NodeLink& link_;
  std::mutex mutex_;
  NetemTarget target_;
  std::optional<Impairment> own_netem_;  // as the kernel gave it back
  v1::Injection delay_line_;
  std::optional<Duration> until_;
};

}  // namespace takt
