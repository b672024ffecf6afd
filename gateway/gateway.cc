#include "gateway/gateway.h"

#include "gateway/control/system_control.h"
#include "gateway/dashboard/dashboard_state.h"
#include "gateway/dashboard/web_files.h"
#include "gateway/http/shared_port.h"
#include "gateway/http/web_server.h"
#include "gateway/metrics/metrics.h"
#include "gateway/view/observer.h"
#include "lib/rpc/transport.h"

namespace takt::gateway {
namespace {

std::string_view ContentTypeOf(std::string_view name) {
  if (name.ends_with(".js")) return "text/javascript; charset=utf-8";
  if (name.ends_with(".css")) return "text/css; charset=utf-8";
  return name.ends_with(".svg") ? "image/svg+xml" : "text/html; charset=utf-8";
}

WebReply AnswerWebRequest(Observer& observer, const WebRequest& request) {
  if (request.path == "/healthz") return {.body = "ok\n"};
  if (request.path == "/metrics") {
    const std::vector<NodeView> nodes =
        observer.Read([](const SystemView& view, GatewayTime) { return view.nodes(); });
    const auto properties =
        observer.Read([](const SystemView& view, GatewayTime /*now*/) { return view.Properties(); });
    return {.type = "text/plain; version=0.0.4; charset=utf-8",
            .body = MetricsText(observer.plan(), nodes, properties)};
  }
  if (request.path == "/state.json") {
    const std::vector<std::string> loops = request.Values("loop");
    const DashboardQuery query{loops.empty() ? "" : loops.front(), request.Values("plot")};
    return {.type = "application/json", .body = observer.Read([&](const SystemView& view, GatewayTime now) {
              return DashboardState(view, query, now);
            })};
  }
  const std::string name = request.path.size() <= 1 ? "index.html" : request.path.substr(1);
  if (const std::optional<std::string_view> file = WebFile(name))
    return {.type = ContentTypeOf(name), .body = std::string(*file)};
  return {.status = 404, .body = "Not found. The dashboard is at /, and the metrics are at /metrics.\n"};
}

}  // namespace

class Gateway::Impl {
 public:
  Impl(std::shared_ptr<const Plan> plan, VersionStore& versions, Descriptor listener)
      : system(std::move(plan)),
        control_(system, versions),
        grpc_(control_),
        web_([this](const WebRequest& request) { return AnswerWebRequest(*system.observer(), request); }),
        shared_port_(std::move(listener), web_.port(),
                     [this](Descriptor connection) { grpc_.Adopt(std::move(connection)); }) {}

  FollowedSystem system;

 private:
  SystemControl control_;
  ControlServer grpc_;
  WebServer web_;
  SharedPort shared_port_;
};

Gateway::Gateway(std::shared_ptr<const Plan> plan, VersionStore& versions, Descriptor listener)
    : impl_(std::make_unique<Impl>(std::move(plan), versions, std::move(listener))) {}

Gateway::~Gateway() = default;

std::shared_ptr<const Plan> Gateway::plan() { return impl_->system.plan(); }

void Gateway::Locate(std::string_view node, const Endpoint& address) {
  const std::shared_ptr<Observer> observer = impl_->system.observer();
  if (const std::optional<Index> index = FindByName(observer->plan().nodes, node))
    observer->Locate(*index, address);
}

void Gateway::AwaitAccess() {
  impl_->system.observer()->Read([](const SystemView&, GatewayTime) {});
}

bool Gateway::Hears(std::string_view node) {
  return impl_->system.observer()->Read([node](const SystemView& view, GatewayTime) {
    const std::optional<Index> index = FindByName(view.nodes(), node);
    return index && view.nodes()[*index].up;
  });
}

}  // namespace takt::gateway
