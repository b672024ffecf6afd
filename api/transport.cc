// The only file that includes gRPC, which is slow to compile: all channels and servers are made here.
#include "api/transport.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>

#include <atomic>
#include <cstdlib>
#include <mutex>

#include "api/control.h"
#include "platform/tcp_listener.h"
#include "takt/v1/api.grpc.pb.h"

namespace takt {
namespace {

// A peer that is frozen or unplugged is dropped after two of these.
constexpr int kKeepaliveMs = 5000;
// Each stream holds a thread. Watchers have a limit of their own, so that they cannot lock the gateway out.
constexpr int kMostSubscribers = 8;
constexpr int kMostWatchers = 32;

void PrepareGrpc() {
  static std::once_flag once;
  std::call_once(once, [] {
    // Failures come back as a status; gRPC's own account of them only confuses.
    if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
    // Never undone: otherwise gRPC stops and restarts its threads whenever no channel is left.
    grpc_init();
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });
}

std::shared_ptr<grpc::Channel> MakeChannel(const Endpoint& address) {
  PrepareGrpc();
  grpc::ChannelArguments arguments;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  // A new client must not inherit an older one's back-off.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 3000);  // despite its name, the time to connect
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);              // keeps what waits for a slow reader small
  arguments.SetMaxReceiveMessageSize(64 << 20);
  return grpc::CreateCustomChannel("dns:///" + address.ToString(), grpc::InsecureChannelCredentials(),
                                   arguments);
}

class GrpcClient final : public Control {
 public:
  GrpcClient(const Endpoint& address, Duration timeout)
      : address_(address), timeout_(timeout), stub_(MakeChannel(address)) {}

  v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext&) override {
    return Unary(&Stub::GetStatus, request);
  }
  void Subscribe(const v1::SubscribeRequest& request, const CallContext& call,
                 const Sink<v1::Telemetry>& sink) override {
    Stream(&Stub::PrepareAsyncSubscribe, request, call, sink);
  }
  void Watch(const v1::WatchRequest& request, const CallContext& call,
             const Sink<v1::SignalValue>& sink) override {
    Stream(&Stub::PrepareAsyncWatch, request, call, sink);
  }
  v1::SetParametersResponse SetParameters(const v1::SetParametersRequest& request,
                                          const CallContext&) override {
    return Unary(&Stub::SetParameters, request);
  }
  v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& request, const CallContext&) override {
    return Unary(&Stub::SetRunning, request);
  }
  v1::Injection Inject(const v1::InjectRequest& request, const CallContext&) override {
    return Unary(&Stub::Inject, request);
  }
  v1::ApplyResponse Apply(const v1::ApplyRequest& request, const CallContext&) override {
    return Unary(&Stub::Apply, request);
  }

 private:
  using Stub = v1::Control::Stub;

  template <typename Request, typename Response>
  Response Unary(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                 const Request& request) {
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + timeout_);
    Response response;
    Check((stub_.*method)(&context, request, &response), context);
    return response;
  }

  // Asynchronous underneath, because a blocking read could not notice that its caller has gone.
  template <typename Method, typename Request, typename Message>
  void Stream(Method method, const Request& request, const CallContext& call, const Sink<Message>& sink) {
    grpc::CompletionQueue queue;
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + std::chrono::hours(1));
    bool ended_here = false;
    const auto end = [&] {
      ended_here = true;
      context.TryCancel();
    };
    const auto wait = [&] {
      void* tag = nullptr;
      bool ok = false;
      const gpr_timespec pause = gpr_time_from_millis(100, GPR_TIMESPAN);
      do {
        if (!ended_here && call.cancelled()) end();
      } while (queue.AsyncNext(&tag, &ok, pause) == grpc::CompletionQueue::TIMEOUT);
      return ok;
    };
    const auto reader = (stub_.*method)(&context, request, &queue);
    reader->StartCall(&queue);
    Message message;
    for (bool open = wait(); open && !ended_here;) {
      reader->Read(&message, &queue);
      open = wait();
      if (open && !sink(message)) end();
    }
    grpc::Status status;
    reader->Finish(&status, &queue);
    wait();
    if (!ended_here) Check(status, context);
  }

  void Check(const grpc::Status& status, const grpc::ClientContext& context) const {
    if (status.ok()) return;
    const auto code = static_cast<ApiError::Code>(status.error_code());
    if (context.GetServerTrailingMetadata().contains("takt-refusal"))
      throw ApiError(code, status.error_message());
    const std::string& detail = status.error_message();
    std::string cause = detail;
    if (code == ApiError::Code::kDeadline) cause = "it did not answer in time";
    if (detail.find("Connection refused") != std::string::npos) cause = "nothing listens there";
    if (detail.find("DNS resolution") != std::string::npos) cause = "the name is not known";
    throw ApiError(code, fmt::format("cannot reach {}: {}", address_.ToString(), cause));
  }

  Endpoint address_;
  Duration timeout_;
  Stub stub_;
};

class GrpcService final : public v1::Control::Service {
 public:
  explicit GrpcService(Control& control) : control_(control) {}

 private:
  using Context = grpc::ServerContext;

  grpc::Status GetStatus(Context* context, const v1::StatusRequest* request,
                         v1::SystemStatus* response) override {
    return Serve(*context, [&](const CallContext& call) { *response = control_.GetStatus(*request, call); });
  }
  grpc::Status Subscribe(Context* context, const v1::SubscribeRequest* request,
                         grpc::ServerWriter<v1::Telemetry>* writer) override {
    return ServeStream(*context, subscribers_, kMostSubscribers, [&](const CallContext& call) {
      control_.Subscribe(*request, call,
                         [&](const v1::Telemetry& message) { return writer->Write(message); });
    });
  }
  grpc::Status Watch(Context* context, const v1::WatchRequest* request,
                     grpc::ServerWriter<v1::SignalValue>* writer) override {
    return ServeStream(*context, watchers_, kMostWatchers, [&](const CallContext& call) {
      control_.Watch(*request, call, [&](const v1::SignalValue& message) { return writer->Write(message); });
    });
  }
  grpc::Status SetParameters(Context* context, const v1::SetParametersRequest* request,
                             v1::SetParametersResponse* response) override {
    return Serve(*context,
                 [&](const CallContext& call) { *response = control_.SetParameters(*request, call); });
  }
  grpc::Status SetRunning(Context* context, const v1::SetRunningRequest* request,
                          v1::SetRunningResponse* response) override {
    return Serve(*context, [&](const CallContext& call) { *response = control_.SetRunning(*request, call); });
  }
  grpc::Status Inject(Context* context, const v1::InjectRequest* request, v1::Injection* response) override {
    return Serve(*context, [&](const CallContext& call) { *response = control_.Inject(*request, call); });
  }
  grpc::Status Apply(Context* context, const v1::ApplyRequest* request,
                     v1::ApplyResponse* response) override {
    return Serve(*context, [&](const CallContext& call) { *response = control_.Apply(*request, call); });
  }

  // Every call passes through here.
  static grpc::Status Serve(Context& context, const std::function<void(const CallContext&)>& handle) {
    const auto refusal = [&](ApiError::Code code, const char* message) {
      context.AddTrailingMetadata("takt-refusal", "1");  // tells our words from those of the transport
      return grpc::Status(static_cast<grpc::StatusCode>(code), message);
    };
    try {
      const std::string peer = context.peer();  // "ipv4:10.0.0.7:51234"
      handle({peer.substr(peer.find(':') + 1), [&] { return context.IsCancelled(); }});
      return grpc::Status::OK;
    } catch (const ApiError& error) {
      return refusal(error.code(), error.what());
    } catch (const std::exception& error) {
      return refusal(ApiError::Code::kInternal, error.what());
    }
  }

  static grpc::Status ServeStream(Context& context, std::atomic<int>& open, int most,
                                  const std::function<void(const CallContext&)>& handle) {
    const bool room = ++open <= most;
    grpc::Status status = Serve(context, [&](const CallContext& call) {
      if (!room)
        throw ApiError(ApiError::Code::kExhausted, fmt::format("{} such streams are open already", most));
      handle(call);
    });
    --open;
    return status;
  }

  Control& control_;
  std::atomic<int> subscribers_ = 0;
  std::atomic<int> watchers_ = 0;
};

}  // namespace

std::unique_ptr<Control> Connect(const Endpoint& address, Duration timeout) {
  return std::make_unique<GrpcClient>(address, timeout);
}

class ControlServer::Impl {
 public:
  Impl(Control& control, const Endpoint* listen) : service(std::make_unique<GrpcService>(control)) {
    PrepareGrpc();
    const std::shared_ptr<grpc::ServerCredentials> credentials = grpc::InsecureServerCredentials();
    grpc::ServerBuilder builder;
    builder.RegisterService(service.get());
    builder.SetMaxReceiveMessageSize(4 << 20);
    builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kMostSubscribers + kMostWatchers + 24));
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, kKeepaliveMs / 2);
    if (listen != nullptr) {
      ListenTcp(*listen, "choose another with --api");  // gRPC would not say why it fails
      builder.AddListeningPort(listen->ToString(), credentials, &port);
    } else {
      using Type = grpc::ServerBuilder::experimental_type::ExternalConnectionType;
      acceptor = builder.experimental().AddExternalConnectionAcceptor(Type::FROM_FD, credentials);
    }
    server = builder.BuildAndStart();
    if (!server)
      throw std::runtime_error("cannot serve gRPC" + (listen != nullptr ? " on " + listen->ToString() : ""));
    server->GetHealthCheckService()->SetServingStatus(v1::Control::service_full_name(), true);
  }

  std::unique_ptr<grpc::Service> service;
  int port = 0;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor;
  std::unique_ptr<grpc::Server> server;
};

ControlServer::ControlServer(Control& control, const Endpoint& listen)
    : impl_(std::make_unique<Impl>(control, &listen)) {}

ControlServer::ControlServer(Control& control) : impl_(std::make_unique<Impl>(control, nullptr)) {}

ControlServer::~ControlServer() { impl_->server->Shutdown(gpr_time_from_millis(500, GPR_TIMESPAN)); }

std::uint16_t ControlServer::port() const { return static_cast<std::uint16_t>(impl_->port); }

void ControlServer::Adopt(Descriptor connection) {
  grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
  parameters.fd = ::fcntl(connection.get(), F_DUPFD_CLOEXEC, 0);  // gRPC closes its copy
  if (parameters.fd >= 0) impl_->acceptor->HandleNewConnection(&parameters);
}

}  // namespace takt
