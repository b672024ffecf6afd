#include "gateway/control/system_control.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <map>
#include <set>
#include <thread>

#include "core/text.h"
#include "gateway/view/verdict.h"
#include "lib/rpc/messages.h"
#include "lib/rpc/names.h"
#include "lib/rpc/transport.h"

namespace takt::gateway {
namespace {

// Less than a client waits for the gateway, so that it learns which node failed.
constexpr std::chrono::seconds kNodeTimeout{3};

v1::SystemStatus SystemStatusOf(const SystemView& view, GatewayTime now) {
  const Plan& plan = view.plan();
  v1::SystemStatus system;
  system.set_system(plan.name);
  system.set_version(view.version());
  for (const NodeView& node : view.nodes()) {
    v1::SystemStatus::Node& message = *system.add_nodes();
    message.set_name(node.name);
    if (node.address) message.set_address(node.address->ToString());
    message.set_up(node.up);
    message.set_problem(node.problem);
    if (node.status) *message.mutable_status() = *node.status;
  }
  for (const Verdict& verdict : Judge(view, now)) {
    v1::SystemStatus::Verdict& message = *system.add_verdicts();
    message.set_name(verdict.name);
    message.set_is_transaction(verdict.transaction != kNoIndex);
    message.set_good(!verdict.blame);
    if (!verdict.blame) continue;
    message.set_cause(verdict.blame->cause);
    if (verdict.blame->node != kNoIndex) message.set_node(plan.nodes[verdict.blame->node].name);
    if (verdict.blame->to_node != kNoIndex) message.set_to_node(plan.nodes[verdict.blame->to_node].name);
  }
  return system;
}

// Calls `ask(control, request)` with a client of the node, and names the node if that cannot be reached.
template <typename Request, typename Ask>
auto Forward(Observer& observer, Index node, Request request, Ask ask) {
  const std::string name = observer.plan().nodes[node].name;
  const std::optional<Endpoint> address = observer.AddressOf(node);
  if (!address)
    throw ApiError(ApiError::Code::kUnavailable, fmt::format("node {} has not been heard from", name));
  request.set_system(observer.plan().name);
  try {
    return ask(*Connect(*address, kNodeTimeout), request);
  } catch (const ApiError& error) {
    if (error.code() != ApiError::Code::kUnavailable && error.code() != ApiError::Code::kDeadline) throw;
    throw ApiError(error.code(), fmt::format("node {}: {}", name, error.what()));
  }
}

// Where the actor runs. Replicas that are down are left out, unless all are.
std::vector<Index> NodesRunning(Observer& observer, Index actor) {
  std::vector<Index> nodes;
  observer.Read([&](const SystemView& view, GatewayTime /*now*/) {
    for (const Index replica : view.plan().actors[actor].replicas) {
      const Index node = view.plan().actors[replica].node;
      if (view.nodes()[node].up) nodes.push_back(node);
    }
  });
  if (nodes.empty()) nodes.push_back(observer.plan().actors[actor].node);
  return nodes;
}

}  // namespace

v1::SystemStatus SystemControl::GetStatus(const v1::StatusRequest& request, const CallContext& /*call*/) {
  RequireSystem(*system_.plan(), request.system());
  return system_.observer()->Read(SystemStatusOf);
}

void SystemControl::Subscribe(const v1::SubscribeRequest& /*request*/, const CallContext& /*call*/,
                              const Sink<v1::Telemetry>& /*sink*/) {
  throw ApiError(ApiError::Code::kUnimplemented,
                 "this is a gateway; subscribe to a node, whose address GetStatus gives");
}

void SystemControl::Watch(const v1::WatchRequest& request, const CallContext& call,
                          const Sink<v1::SignalValue>& sink) {
  std::shared_ptr<Observer> observer = system_.observer();
  const Plan& plan = observer->plan();
  RequireSystem(plan, request.system());
  const Index signal = RequireSignal(plan, request.signal());
  Index node = ProducerNode(plan, signal);
  if (plan.signals[signal].replicated)
    node = NodesRunning(*observer, plan.tasks[plan.signals[signal].producers.front()].actor).front();
  Forward(*observer, node, request, [&](Control& to, const auto& passed) {
    observer.reset();  // a stream may outlast its version of the system file
    to.Watch(passed, call, sink);
  });
}

v1::SetParametersResponse SystemControl::SetParameters(const v1::SetParametersRequest& request,
                                                       const CallContext& call) {
  const std::shared_ptr<Observer> observer = system_.observer();
  RequireSystem(observer->plan(), request.system());
  if (request.assignments().empty()) throw ApiError(ApiError::Code::kInvalid, "there is nothing to set");
  std::map<Index, v1::SetParametersRequest> shares;
  bool to_replicas = false;
  for (const v1::Assignment& assignment : request.assignments()) {
    const std::vector<Index> nodes =
        NodesRunning(*observer, RequireParameter(observer->plan(), assignment.name()).actor);
    for (const Index node : nodes) *shares[node].add_assignments() = assignment;
    to_replicas = to_replicas || nodes.size() > 1;
  }
  Instant nodes_now = kLongAgo;
  const auto ask_all = [&](bool check_only, v1::SetParametersResponse& response) {
    std::set<std::string> told;
    for (auto& [node, share] : shares) {
      share.set_check_only(check_only);
      const v1::SetParametersResponse part =
          Forward(*observer, node, share,
                  [&](Control& to, const auto& passed) { return to.SetParameters(passed, call); });
      nodes_now = AtNanos(part.now_ns());
      for (const auto& change : part.changes()) {
        if (told.insert(change.name()).second) *response.add_changes() = change;
      }
    }
  };
  // Asking first also keeps a change from waiting in the socket of a node that is frozen.
  v1::SetParametersResponse checked;
  const auto began = std::chrono::steady_clock::now();
  ask_all(true, checked);
  if (request.check_only()) return checked;

  // Replicas would disagree if a release fell between their changes.
  const auto asked = std::chrono::steady_clock::now();
  const Duration notice =
      to_replicas ? 2 * (asked - began) + std::chrono::milliseconds(200) : Duration::zero();
  for (auto& [node, share] : shares) {
    if (to_replicas) share.set_from_ns(Nanos(nodes_now + notice));
  }

  v1::SetParametersResponse made;
  std::optional<ApiError> failure;
  try {
    ask_all(false, made);
  } catch (const ApiError& error) {
    failure = error;
  }
  std::vector<std::string> names;
  for (const auto& change : made.changes()) {
    spdlog::info("{} set {} from {} to {}", call.caller, change.name(), change.before(), change.after());
    names.push_back(change.name());
  }
  std::this_thread::sleep_until(asked + notice);
  if (!failure) return made;
  throw ApiError(failure->code(),
                 failure->what() + (names.empty() ? "" : "; already set: " + Join(names, ", ")));
}

v1::SetRunningResponse SystemControl::SetRunning(const v1::SetRunningRequest& request,
                                                 const CallContext& call) {
  const std::shared_ptr<Observer> observer = system_.observer();
  const Plan& plan = observer->plan();
  RequireSystem(plan, request.system());
  const Index actor = RequireActor(plan, request.actor());
  spdlog::info("{} asked to {} {}", call.caller, request.running() ? "start" : "stop", request.actor());
  // A replica that the gateway cannot reach may well be running, so a stop fails unless all confirm it.
  std::vector<Index> nodes = NodesRunning(*observer, actor);
  for (const Index replica : plan.actors[actor].replicas) {
    if (!request.running() && std::ranges::count(nodes, plan.actors[replica].node) == 0)
      nodes.push_back(plan.actors[replica].node);
  }
  v1::SetRunningResponse response;
  std::vector<std::string> done;
  std::optional<ApiError> failure;
  for (const Index node : nodes) {
    try {
      response.MergeFrom(Forward(*observer, node, request, [&](Control& to, const auto& passed) {
        return to.SetRunning(passed, call);
      }));
      done.push_back(plan.nodes[node].name);
    } catch (const ApiError& error) {
      failure = error;
    }
  }
  if (!failure) return response;
  const std::string others =
      fmt::format("; it has {} on {}", request.running() ? "started" : "stopped", Join(done, " and "));
  throw ApiError(failure->code(), failure->what() + (done.empty() ? "" : others));
}

v1::Injection SystemControl::Inject(const v1::InjectRequest& request, const CallContext& call) {
  const std::shared_ptr<Observer> observer = system_.observer();
  RequireSystem(observer->plan(), request.system());
  v1::Injection injection = Forward(*observer, RequireNode(observer->plan(), request.node()), request,
                                    [&](Control& to, const auto& passed) { return to.Inject(passed, call); });
  spdlog::info("{} injected {} on {}", call.caller, DescribeImpairment(FromMessage(injection.impairment())),
               request.node());
  return injection;
}

}  // namespace takt::gateway
