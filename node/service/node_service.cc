#include "node/node_service.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <fstream>
#include <random>
#include <thread>

#include "api/messages.h"
#include "api/names.h"
#include "api/transport.h"
#include "node/service/injector.h"
#include "node/service/node_telemetry.h"
#include "node/service/operator_log.h"
#include "node/service/parameter_book.h"

namespace takt {
namespace {

constexpr Duration kPumpInterval = std::chrono::milliseconds(20);
constexpr Duration kServicePatience = std::chrono::seconds(2);

Duration SteadyTime() { return std::chrono::steady_clock::now().time_since_epoch(); }

std::uint64_t ResidentBytes() {
  std::uint64_t size = 0;
  std::uint64_t resident = 0;
  std::ifstream("/proc/self/statm") >> size >> resident;
  return resident * static_cast<std::uint64_t>(::sysconf(_SC_PAGESIZE));
}

std::uint64_t RandomIncarnation() {
  std::random_device device;
  return std::uniform_int_distribution<std::uint64_t>(1)(device);
}

ApiError NodeIsBusy() {
  return {ApiError::Code::kExhausted, "the node cannot take that now, and nothing was changed"};
}

}  // namespace

class NodeService::Impl final : public Control {
 public:
  Impl(std::shared_ptr<const Plan> plan, Index node, NodeLink& link, const NodeServiceOptions& options)
      : plan_(std::move(plan)),
        node_(node),
        link_(link),
        origin_(options.origin),
        started_(link.Status().now),
        telemetry_(*plan_, node,
                   {[this] { return Status(); }, [this] { return link_.Status().now; }, origin_}),
        parameters_(*plan_, node),
        injector_(link, options),
        server_(*this, options.listen),
        pump_([this](const std::stop_token& stop) { Pump(stop); }) {}

  ~Impl() override {
    pump_.request_stop();
    pump_.join();
    telemetry_.Close(kServicePatience);
  }

  std::uint16_t port() const { return server_.port(); }

  v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext& /*call*/) override {
    RequireSystem(*plan_, request.system());
    v1::SystemStatus system;
    system.set_system(plan_->name);
    v1::SystemStatus::Node& node = *system.add_nodes();
    node.set_name(plan_->nodes[node_].name);
    node.set_up(true);
    *node.mutable_status() = Status();
    return system;
  }

  void Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                 const Sink<v1::Telemetry>& sink) override {
    RequireSystem(*plan_, request.system());
    telemetry_.Subscribe(request, call, sink);
  }

  void Watch(const v1::WatchRequest& request, const CallContext& call,
             const Sink<v1::SignalValue>& sink) override {
    RequireSystem(*plan_, request.system());
    const Index signal = RequireSignal(*plan_, request.signal());
    RequireHere(ProducerNode(*plan_, signal), request.signal());
    telemetry_.Watch(signal, call, sink);
  }

  v1::SetParametersResponse SetParameters(const v1::SetParametersRequest& request,
                                          const CallContext& call) override {
    RequireSystem(*plan_, request.system());
    const std::lock_guard lock(commands_);
    const std::vector<ParameterChange> changes = parameters_.Check(request);
    v1::SetParametersResponse response = parameters_.Describe(changes);
    if (request.check_only()) return response;
    if (!link_.SetParameters(changes)) throw NodeIsBusy();
    parameters_.Commit(changes);
    telemetry_.SetParameters(changes);
    for (const auto& change : response.changes()) {
      spdlog::info("{} set {} from {} to {}", call.caller, change.name(), change.before(), change.after());
    }
    return response;
  }

  v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& request, const CallContext& call) override {
    RequireSystem(*plan_, request.system());
    const Index actor = RequireActor(*plan_, request.actor());
    RequireHere(plan_->actors[actor].node, request.actor());
    const std::lock_guard lock(commands_);
    v1::SetRunningResponse response;
    response.set_was_running(telemetry_.Running(actor));
    if (!link_.SetRunning(actor, request.running())) throw NodeIsBusy();
    // Whoever is told that an actor has stopped relies on its outputs being safe.
    const bool confirmed = telemetry_.AwaitRunning(actor, request.running(), kServicePatience);
    spdlog::info("{} asked to {} {}", call.caller, request.running() ? "start" : "stop", request.actor());
    if (!confirmed)
      throw ApiError(ApiError::Code::kDeadline, "the node took the request, but has not confirmed it");
    return response;
  }

  v1::Injection Inject(const v1::InjectRequest& request, const CallContext& call) override {
    RequireSystem(*plan_, request.system());
    if (!request.node().empty()) RequireHere(RequireNode(*plan_, request.node()), request.node());
    v1::Injection injection = injector_.Apply(request, SteadyTime());
    spdlog::info("{} injected {}", call.caller, DescribeImpairment(FromMessage(injection.impairment())));
    return injection;
  }

 private:
  void RequireHere(Index node, const std::string& name) const {
    if (node == node_) return;
    throw ApiError(ApiError::Code::kPrecondition,
                   fmt::format("this is node '{}'; for '{}' ask the gateway or node '{}'",
                               plan_->nodes[node_].name, name, plan_->nodes[node].name));
  }

  v1::NodeStatus Status() {
    v1::NodeStatus status = telemetry_.Counts();
    AddExecutiveStatus(link_.Status(), status);
    status.set_system(plan_->name);
    status.set_node(plan_->nodes[node_].name);
    status.set_plan_fingerprint(fingerprint_);
    status.set_incarnation(incarnation_);
    status.set_origin_ns(origin_.count());
    status.set_started_ns(Nanos(started_));
    status.set_resident_bytes(ResidentBytes());
    status.mutable_clock()->set_max_offset_ns(plan_->clock.max_offset.count());
    *status.mutable_injection() = injector_.Status(SteadyTime());
    return status;
  }

  void Pump(const std::stop_token& stop) {
    OperatorLog log(*plan_, [](bool warning, const std::string& line) {
      spdlog::log(warning ? spdlog::level::warn : spdlog::level::info, "{}", line);
    });
    std::vector<Event> events;
    for (bool last = false; !last;) {
      std::this_thread::sleep_for(kPumpInterval);
      last = stop.stop_requested();
      events.clear();
      link_.TakeEvents(events);
      telemetry_.Add(events);
      const Duration now = SteadyTime();
      if (injector_.Expire(now)) spdlog::info("the injection's time is up");
      for (const Event& event : events) log.Add(event, now);
      log.Flush(last ? now + std::chrono::hours(1) : now);
    }
  }

  const std::shared_ptr<const Plan> plan_;
  const Index node_;
  NodeLink& link_;
  const Duration origin_;
  const Instant started_;
  const std::uint64_t fingerprint_ = PlanFingerprint(*plan_);
  const std::uint64_t incarnation_ = RandomIncarnation();
  NodeTelemetry telemetry_;
  std::mutex commands_;  // so that each is checked against the one before
  ParameterBook parameters_;
  Injector injector_;
  ControlServer server_;
  std::jthread pump_;
};

NodeService::NodeService(std::shared_ptr<const Plan> plan, Index node, NodeLink& link,
                         const NodeServiceOptions& options)
    : impl_(std::make_unique<Impl>(std::move(plan), node, link, options)) {}

NodeService::~NodeService() = default;

std::uint16_t NodeService::port() const { return impl_->port(); }

}  // namespace takt
