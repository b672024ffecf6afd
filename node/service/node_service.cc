#include "node/service/node_service.h"

#include <fmt/core.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <fstream>
#include <random>
#include <thread>

#include "core/digest.h"
#include "lib/rpc/changeover.h"
#include "lib/rpc/messages.h"
#include "lib/rpc/names.h"
#include "lib/rpc/transport.h"
#include "node/service/injector.h"
#include "node/service/mode_store.h"
#include "node/service/node_telemetry.h"
#include "node/service/operator_log.h"
#include "node/service/parameter_values.h"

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
  Impl(const std::shared_ptr<const Plan>& plan, Index node, NodeLink& link, const NodeServiceOptions& options)
      : link_(link),
        changeover_(options.changeover),
        modes_(options.modes),
        origin_(options.origin),
        started_(link.Status().now),
        running_{plan, node, PlanFingerprint(*plan)},
        telemetry_(plan, node, {[this] { return Status(); }, [this] { return link_.Status().now; }, origin_}),
        parameters_(std::make_unique<ParameterValues>(*plan, node)),
        injector_(link, options.netem, options.impairment),
        server_(*this, options.listen),
        pump_([this](const std::stop_token& stop) { Pump(stop); }) {}

  ~Impl() override {
    pump_.request_stop();
    pump_.join();
    telemetry_.Close(kServicePatience);
  }

  std::uint16_t port() const { return server_.port(); }
  void MoveTo(const std::string& host) { server_.MoveTo(host); }

  v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext& /*call*/) override {
    Require(request.system());
    v1::SystemStatus system;
    v1::SystemStatus::Node& node = *system.add_nodes();
    *node.mutable_status() = Status();
    node.set_name(node.status().node());
    node.set_up(true);
    system.set_system(node.status().system());
    system.set_version(node.status().version());
    return system;
  }

  void Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                 const Sink<v1::Telemetry>& sink) override {
    Require(request.system());
    telemetry_.Subscribe(request, call, sink);
  }

  void Watch(const v1::WatchRequest& request, const CallContext& call,
             const Sink<v1::SignalValue>& sink) override {
    const Running running = Require(request.system());
    const Plan& plan = *running.plan;
    const Index signal = RequireSignal(plan, request.signal());
    const auto here = [&](Index task) { return plan.NodeOf(task) == running.node; };
    if (!plan.signals[signal].replicated || std::ranges::none_of(plan.signals[signal].producers, here))
      running.RequireHere(ProducerNode(plan, signal), request.signal());
    telemetry_.Watch(running.plan, running.node, signal, call, sink);
  }

  v1::SetParametersResponse SetParameters(const v1::SetParametersRequest& request,
                                          const CallContext& call) override {
    const std::lock_guard lock(commands_);
    const Running running = RequireSettled(request.system());
    const Instant now = link_.Status().now;
    const std::lock_guard book(mutex_);
    std::vector<ParameterChange> changes = parameters_->Check(request);
    for (ParameterChange& change : changes) {
      if (request.has_from_ns() && !running.plan->actors[change.actor].replicas.empty())
        change.from = std::min(AtNanos(request.from_ns()), now + std::chrono::seconds(10));
    }
    v1::SetParametersResponse response = parameters_->Describe(changes);
    response.set_now_ns(Nanos(now));
    if (request.check_only()) return response;
    if (!link_.SetParameters(changes)) throw NodeIsBusy();
    parameters_->Commit(changes);
    telemetry_.SetParameters(changes);
    for (const auto& change : response.changes()) {
      spdlog::info("{} set {} from {} to {}", call.caller, change.name(), change.before(), change.after());
    }
    return response;
  }

  v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& request, const CallContext& call) override {
    const std::lock_guard lock(commands_);
    const Running running = RequireSettled(request.system());
    const Index actor = CopyOn(*running.plan, RequireActor(*running.plan, request.actor()), running.node);
    running.RequireHere(running.plan->actors[actor].node, request.actor());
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
    const Running running = Require(request.system());
    if (!request.node().empty())
      running.RequireHere(RequireNode(*running.plan, request.node()), request.node());
    v1::Injection injection = injector_.Apply(request, SteadyTime());
    spdlog::info("{} injected {}", call.caller, DescribeImpairment(FromMessage(injection.impairment())));
    return injection;
  }

  v1::ApplyResponse Apply(const v1::ApplyRequest& request, const CallContext& call) override {
    if (changeover_ == nullptr) return Control::Apply(request, call);
    Require(request.system());
    const std::lock_guard lock(commands_);
    return changeover_->Take(request, call);
  }

 private:
  struct Running {
    std::shared_ptr<const Plan> plan;
    Index node = 0;
    std::uint64_t fingerprint = 0;

    void RequireHere(Index wanted, const std::string& name) const {
      if (wanted == node) return;
      throw ApiError(ApiError::Code::kPrecondition,
                     fmt::format("this is node '{}'; for '{}' ask the gateway or node '{}'",
                                 plan->nodes[node].name, name, plan->nodes[wanted].name));
    }
  };

  Running Require(std::string_view system) {
    const std::lock_guard lock(mutex_);
    RequireSystem(*running_.plan, system);
    return running_;
  }

  // A command names things by the numbers of one version, and must reach that version's kernel.
  Running RequireSettled(std::string_view system) {
    if (changeover_ != nullptr && changeover_->committed())
      throw ApiError(ApiError::Code::kPrecondition,
                     "a new version of the system file is about to take effect; try again in a moment");
    return Require(system);
  }

  v1::NodeStatus Status() {
    const Running running = Require("");
    v1::NodeStatus status = telemetry_.Counts();
    AddRealTimeStatus(link_.Status(), status);
    status.set_system(running.plan->name);
    status.set_node(running.plan->nodes[running.node].name);
    status.set_plan_fingerprint(running.fingerprint);
    status.set_version(VersionText(running.plan->version));
    status.set_incarnation(incarnation_);
    status.set_origin_ns(origin_.count());
    status.set_started_ns(Nanos(started_));
    status.set_resident_bytes(ResidentBytes());
    status.mutable_clock()->set_max_offset_ns(running.plan->clock.max_offset.count());
    *status.mutable_injection() = injector_.Status(SteadyTime());
    return status;
  }

  // Only this thread changes running_, so it reads that without the lock.
  void Pump(const std::stop_token& stop) {
    const auto open_log = [this] {
      return std::make_unique<OperatorLog>(
          *running_.plan,
          [](bool warning, const std::string& line) {
            spdlog::log(warning ? spdlog::level::warn : spdlog::level::info, "{}", line);
          },
          [this] { return FailingChannels(); });
    };
    std::unique_ptr<OperatorLog> log = open_log();
    std::vector<Event> events;
    for (bool last = false; !last;) {
      std::this_thread::sleep_for(kPumpInterval);
      last = stop.stop_requested();
      events.clear();
      link_.TakeEvents(events);
      const std::optional<NodeSwitch> change = link_.TakeSwitch(events);
      if (modes_ != nullptr) modes_->Add(events);
      telemetry_.Add(events);
      const Duration now = SteadyTime();
      if (injector_.Expire(now)) spdlog::info("the injection's time is up");
      for (const Event& event : events) {
        log->Add(event, now);
        NoteAdoptedParameter(event);
      }
      log->Flush(last || change ? now + std::chrono::hours(1) : now);
      if (!change) continue;
      Follow(*change);
      log = open_log();
      last = false;
    }
  }

  std::set<std::string> FailingChannels() {
    std::set<std::string> names;
    for (const DeviceReport& device : link_.Status().devices) {
      for (std::size_t i = 0; i < device.channels.size(); ++i) {
        if (device.health.channels[i].failing) names.insert(device.name + "." + device.channels[i].name);
      }
    }
    return names;
  }

  // A replica gets parameters with its peer's state too.
  void NoteAdoptedParameter(const Event& event) {
    const auto* notice = std::get_if<event::Notice>(&event);
    if (notice == nullptr || notice->kind != event::Notice::Kind::kParameterChanged ||
        running_.plan->actors[notice->subject].replicas.empty())
      return;
    const std::lock_guard lock(mutex_);
    parameters_->Commit({{notice->subject, notice->detail, notice->amount}});
  }

  void Follow(const NodeSwitch& change) {
    std::unique_lock lock(mutex_);
    const std::vector<ParameterChange> kept = parameters_->KeptBy(*change.succession, change.node);
    parameters_ = std::make_unique<ParameterValues>(*change.plan, change.node);
    parameters_->Commit(kept);
    telemetry_.Switch(change.plan, change.node, kept);
    running_ = {change.plan, change.node, PlanFingerprint(*change.plan)};
    lock.unlock();
    if (modes_ != nullptr) modes_->Switch(*change.plan, change.node);
    changeover_->Switched();
  }

  NodeLink& link_;
  Changeover* const changeover_;
  ModeStore* const modes_;
  const Duration origin_;
  const Instant started_;
  const std::uint64_t incarnation_ = RandomIncarnation();
  std::mutex commands_;  // so that each is checked against the one before
  std::mutex mutex_;     // for running_ and parameters_
  Running running_;
  NodeTelemetry telemetry_;
  std::unique_ptr<ParameterValues> parameters_;
  Injector injector_;
  ControlServer server_;
  std::jthread pump_;
};

NodeService::NodeService(const std::shared_ptr<const Plan>& plan, Index node, NodeLink& link,
                         const NodeServiceOptions& options)
    : impl_(std::make_unique<Impl>(plan, node, link, options)) {}

NodeService::~NodeService() = default;

std::uint16_t NodeService::port() const { return impl_->port(); }

void NodeService::MoveTo(const std::string& host) { impl_->MoveTo(host); }

}  // namespace takt
