// The gateway's part in `takt apply`.
#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <set>

#include "core/apply/changeable.h"
#include "core/digest.h"
#include "core/text.h"
#include "core/wire/frame.h"
#include "gateway/control/changes.h"
#include "gateway/control/rollout.h"
#include "gateway/control/system_control.h"
#include "lib/rpc/names.h"

namespace takt::gateway {
namespace {

// The nodes that stay, and the sync masters that they hear.
std::vector<Rollout::Service> ServicesFor(const Plan& next, const std::vector<NodeView>& nodes,
                                          v1::ApplyResponse& response) {
  std::vector<Rollout::Service> services;
  std::set<std::string> masters;
  for (const NodeView& node : nodes) {
    if (!FindByName(next.nodes, node.name)) {
      response.add_notes(fmt::format("node {} has no part in the new version: stop it", node.name));
      continue;
    }
    if (!node.address || !node.status)
      throw ApiError(ApiError::Code::kUnavailable,
                     fmt::format("nothing was changed: node {} has not been heard from", node.name));
    services.push_back({"node " + node.name, *node.address});
    for (const v1::PeerStatus& peer : node.status->bus().peers()) {
      if (node.up && peer.name() == kSyncMasterName)
        masters.insert(peer.addresses().begin(), peer.addresses().end());
    }
  }
  if (services.empty())
    throw ApiError(ApiError::Code::kPrecondition, "the new file has none of this system's nodes");
  for (const std::string& master : masters) {
    if (const std::optional<Endpoint> address = ParseEndpoint(master, 0).value)
      services.push_back({"the sync master", *address});
  }
  for (const NodePlan& node : next.nodes) {
    if (!FindByName(nodes, node.name))
      response.add_notes(fmt::format("node {} is new: start it with the new file", node.name));
  }
  if (masters.empty() && !next.transactions.empty())
    response.add_notes("no sync master is heard: start one with the new file");
  return services;
}

}  // namespace

v1::ApplyResponse SystemControl::Apply(const v1::ApplyRequest& request, const CallContext& call) {
  const std::unique_lock lock(applying_, std::try_to_lock);
  if (!lock) throw ApiError(ApiError::Code::kPrecondition, "another change is under way");
  if (request.step() != v1::ApplyRequest::ALL)
    throw ApiError(ApiError::Code::kInvalid, "a gateway does all steps at once");
  const std::shared_ptr<const Plan> running = system_.plan();
  RequireSystem(*running, request.system());
  const std::shared_ptr<const Plan> next = versions_.Load(request);
  if (const auto why = WhyNotChangeable(*running, *next, ComparedAt::kGateway))
    throw ApiError(ApiError::Code::kPrecondition, *why);
  const Succession succession(*running, *next);
  v1::ApplyResponse response;
  response.set_before(VersionText(running->version));
  response.set_after(VersionText(next->version));
  for (const std::string& line : DescribeChanges(succession)) response.add_changes(line);
  const std::vector<NodeView> nodes =
      system_.observer()->Read([](const SystemView& view, GatewayTime) { return view.nodes(); });
  for (const NodeView& node : nodes) {
    if (node.up && node.status->version() != response.before())
      response.add_changes(fmt::format("~ node {}: leaves version {}", node.name, node.status->version()));
  }
  if (request.check_only()) return response;

  versions_.RequireWritable();
  Rollout rollout(ServicesFor(*next, nodes, response), request, call);
  if (!rollout.Stage() && running->version == next->version) return response;
  bool saved = false;
  try {
    response.set_at_ns(Nanos(rollout.Commit(succession, [&](Instant at, Duration origin) {
      versions_.Save(request, *running, *next, origin + (at - kOrigin), call.caller);
      saved = true;
      response.set_origin_ns(origin.count());
    })));
  } catch (const ApiError&) {
    if (saved) versions_.Restore();
    throw;
  }
  const std::string text = fmt::format("{} applied version {}", call.caller, response.after());
  spdlog::info("{}: {}", text, Join({response.changes().begin(), response.changes().end()}, "; "));
  const std::vector<std::string> behind = rollout.AwaitSwitch(response.after());
  system_.Replace(next, "version " + response.after() + " was applied");
  if (behind.empty()) return response;
  throw ApiError(ApiError::Code::kUnavailable,
                 fmt::format("version {} is in force, but not confirmed by all: {}", response.after(),
                             Join(behind, "; ")));
}

}  // namespace takt::gateway
