// The only file that includes gRPC, which is slow to compile: all channels and servers are made here.
#include "lib/rpc/transport.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <cstdlib>
#include <mutex>

#include "lib/platform/address.h"
#include "lib/platform/tcp_acceptor.h"
#include "lib/platform/tcp_listener.h"
#include "lib/rpc/access.h"
#include "lib/rpc/control.h"
#include "takt/v1/api.grpc.pb.h"

namespace takt {
namespace {

// A peer that is frozen or unplugged is dropped after two of these.
constexpr int kKeepaliveMs = 5000;
// Each stream holds a thread. Watchers have a limit of their own, so that they cannot lock the gateway out.
constexpr int kMostSubscribers = 8;
constexpr int kMostWatchers = 32;
constexpr int kLargestMessage = 64 << 20;  // Apply carries a system file, and the files that it names
constexpr int kHandshakeMs = 10'000;       // so long can a stranger hold a connection
constexpr const char* kCallerHeader = "takt-caller";

struct ProcessSecurity {
  std::optional<Credential> credential;
  bool insecure_servers = false;
};

std::mutex security_mutex;
ProcessSecurity process_security;
// Set by the first server with TLS. It is never freed, since gRPC's threads go on while the process exits.
std::atomic<spdlog::logger*> handshake_log = nullptr;

ProcessSecurity CurrentSecurity() {
  const std::lock_guard lock(security_mutex);
  return process_security;
}

// Failures come back as a status, and gRPC's own account of them only confuses. But a connection that TLS
// refuses never becomes a call, so that account is all that a server has of it.
void LogFailedHandshake(gpr_log_func_args* entry) {
  const std::string_view text = entry->message;
  spdlog::logger* const log = handshake_log;
  if (log == nullptr || !text.starts_with("Handshake failed")) return;
  constexpr std::chrono::seconds kQuiet{10};
  static std::atomic<std::chrono::steady_clock::time_point> next;
  const auto now = std::chrono::steady_clock::now();
  auto due = next.load();
  if (now < due || !next.compare_exchange_strong(due, now + kQuiet)) return;
  log->warn("refused a gRPC peer that lacks this system's keys (more are not logged for {} s): {}",
            kQuiet.count(), text.substr(text.rfind(':') + 1));
}

void PrepareGrpc() {
  static std::once_flag once;
  std::call_once(once, [] {
    if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function(LogFailedHandshake);
    // Never undone: otherwise gRPC stops and restarts its threads whenever no channel is left.
    grpc_init();
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  });
}

std::shared_ptr<grpc::Channel> MakeChannel(const Endpoint& address,
                                           const std::optional<Credential>& credential) {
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
  arguments.SetMaxReceiveMessageSize(kLargestMessage);
  const std::string target = "dns:///" + address.ToString();
  if (!credential) return grpc::CreateCustomChannel(target, grpc::InsecureChannelCredentials(), arguments);
  arguments.SetSslTargetNameOverride(std::string(kServiceName));
  return grpc::CreateCustomChannel(
      target, grpc::SslCredentials({credential->authority, credential->private_key, credential->certificate}),
      arguments);
}

std::shared_ptr<grpc::ServerCredentials> ServerCredentialsOf(const std::optional<Credential>& credential) {
  if (!credential) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions options(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  options.pem_root_certs = credential->authority;
  options.pem_key_cert_pairs = {{credential->private_key, credential->certificate}};
  return grpc::SslServerCredentials(options);
}

// gRPC's account of a call that failed, for people.
std::string CauseOfFailure(const std::string& detail, bool with_keys) {
  const auto says = [&](std::string_view words) { return detail.find(words) != std::string::npos; };
  if (says("Connection refused")) return "nothing listens there";
  if (says("DNS resolution")) return "the name is not known";
  if (says("wrong version number"))
    return "it runs without keys; leave out --keys and unset TAKT_KEYS, or give it keys too";
  if (says("Ssl handshake failed") || says("not in peer certificate"))
    return "it is not a service of the system that these keys were made for; use keys from its `takt keygen`";
  const bool hung_up = says("failed to connect") && (says("Socket closed") || says("Connection reset") ||
                                                     says("Broken pipe") || says("Handshake read failed"));
  if (!hung_up) return detail;
  return with_keys
             ? "it hung up; see that it runs with keys of the same `takt keygen`, and that its date is right"
             : "it hung up, as a service with keys does on a client without; give --keys DIR or set "
               "TAKT_KEYS, or for `takt up` be the user that runs it";
}

class GrpcClient final : public Control {
 public:
  GrpcClient(const Endpoint& address, Duration timeout, const std::optional<Credential>& credential)
      : address_(address),
        timeout_(timeout),
        with_keys_(credential.has_value()),
        stub_(MakeChannel(address, credential)) {}

  v1::SystemStatus GetStatus(const v1::StatusRequest& request, const CallContext& call) override {
    return Unary(&Stub::GetStatus, request, call);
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
                                          const CallContext& call) override {
    return Unary(&Stub::SetParameters, request, call);
  }
  v1::SetRunningResponse SetRunning(const v1::SetRunningRequest& request, const CallContext& call) override {
    return Unary(&Stub::SetRunning, request, call);
  }
  v1::Injection Inject(const v1::InjectRequest& request, const CallContext& call) override {
    return Unary(&Stub::Inject, request, call);
  }
  v1::ApplyResponse Apply(const v1::ApplyRequest& request, const CallContext& call) override {
    return Unary(&Stub::Apply, request, call);
  }

 private:
  using Stub = v1::Control::Stub;

  template <typename Request, typename Response>
  Response Unary(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                 const Request& request, const CallContext& call) {
    grpc::ClientContext context;
    if (!call.caller.empty()) context.AddMetadata(kCallerHeader, call.caller);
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
    if (!call.caller.empty()) context.AddMetadata(kCallerHeader, call.caller);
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
    const std::string cause = code == ApiError::Code::kDeadline
                                  ? "it did not answer in time"
                                  : CauseOfFailure(status.error_message(), with_keys_);
    throw ApiError(code, fmt::format("cannot reach {}: {}", address_.ToString(), cause));
  }

  Endpoint address_;
  Duration timeout_;
  bool with_keys_;
  Stub stub_;
};

class GrpcService final : public v1::Control::Service {
 public:
  GrpcService(Control& control, bool with_keys) : control_(control), with_keys_(with_keys) {}

 private:
  using Context = grpc::ServerContext;

  grpc::Status GetStatus(Context* context, const v1::StatusRequest* request,
                         v1::SystemStatus* response) override {
    return Serve(*context, "GetStatus", Access::kRead,
                 [&](const CallContext& call) { *response = control_.GetStatus(*request, call); });
  }
  grpc::Status Subscribe(Context* context, const v1::SubscribeRequest* request,
                         grpc::ServerWriter<v1::Telemetry>* writer) override {
    return ServeStream(
        *context, "Subscribe", Access::kRead, subscribers_, kMostSubscribers, [&](const CallContext& call) {
          control_.Subscribe(*request, call,
                             [&](const v1::Telemetry& message) { return writer->Write(message); });
        });
  }
  grpc::Status Watch(Context* context, const v1::WatchRequest* request,
                     grpc::ServerWriter<v1::SignalValue>* writer) override {
    return ServeStream(
        *context, "Watch", Access::kRead, watchers_, kMostWatchers, [&](const CallContext& call) {
          control_.Watch(*request, call,
                         [&](const v1::SignalValue& message) { return writer->Write(message); });
        });
  }
  grpc::Status SetParameters(Context* context, const v1::SetParametersRequest* request,
                             v1::SetParametersResponse* response) override {
    return Serve(*context, "SetParameters", Access::kChange,
                 [&](const CallContext& call) { *response = control_.SetParameters(*request, call); });
  }
  grpc::Status SetRunning(Context* context, const v1::SetRunningRequest* request,
                          v1::SetRunningResponse* response) override {
    return Serve(*context, "SetRunning", Access::kChange,
                 [&](const CallContext& call) { *response = control_.SetRunning(*request, call); });
  }
  grpc::Status Inject(Context* context, const v1::InjectRequest* request, v1::Injection* response) override {
    return Serve(*context, "Inject", Access::kChange,
                 [&](const CallContext& call) { *response = control_.Inject(*request, call); });
  }
  grpc::Status Apply(Context* context, const v1::ApplyRequest* request,
                     v1::ApplyResponse* response) override {
    return Serve(*context, "Apply", Access::kChange,
                 [&](const CallContext& call) { *response = control_.Apply(*request, call); });
  }

  // Returns who calls, or throws.
  std::string Admit(const Context& context, std::string_view method, Access access) const {
    const std::string peer = context.peer();  // "ipv4:10.0.0.7:51234"
    Visit visit{.address = peer.substr(peer.find(':') + 1)};
    if (!with_keys_) return CallerOf(visit);
    const auto certificates = context.auth_context()->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME);
    if (certificates.size() == 1) visit.holder = IdentityOf({certificates[0].data(), certificates[0].size()});
    const auto& headers = context.client_metadata();
    if (const auto other = headers.find(kCallerHeader); other != headers.end())
      visit.speaks_for.emplace(other->second.data(), other->second.size());
    const std::string refusal = RefusalOf(visit, access, CalendarNow());
    if (refusal.empty()) return CallerOf(visit);
    spdlog::warn("refused {} to {}: {}", method, CallerOf(visit), refusal.substr(0, refusal.find(';')));
    throw ApiError(ApiError::Code::kDenied, refusal);
  }

  // Every call passes through here.
  grpc::Status Serve(Context& context, std::string_view method, Access access,
                     const std::function<void(const CallContext&)>& handle) const {
    const auto refusal = [&](ApiError::Code code, const char* message) {
      context.AddTrailingMetadata("takt-refusal", "1");  // tells our words from those of the transport
      return grpc::Status(static_cast<grpc::StatusCode>(code), message);
    };
    try {
      handle({Admit(context, method, access), [&] { return context.IsCancelled(); }});
      return grpc::Status::OK;
    } catch (const ApiError& error) {
      return refusal(error.code(), error.what());
    } catch (const std::exception& error) {
      return refusal(ApiError::Code::kInternal, error.what());
    }
  }

  grpc::Status ServeStream(Context& context, std::string_view method, Access access, std::atomic<int>& open,
                           int most, const std::function<void(const CallContext&)>& handle) const {
    const bool room = ++open <= most;
    grpc::Status status = Serve(context, method, access, [&](const CallContext& call) {
      if (!room)
        throw ApiError(ApiError::Code::kExhausted, fmt::format("{} such streams are open already", most));
      handle(call);
    });
    --open;
    return status;
  }

  Control& control_;
  bool with_keys_;
  std::atomic<int> subscribers_ = 0;
  std::atomic<int> watchers_ = 0;
};

}  // namespace

void UseCredential(const Credential& credential) {
  const std::lock_guard lock(security_mutex);
  process_security.credential = credential;
}

void AllowInsecureServers() {
  const std::lock_guard lock(security_mutex);
  process_security.insecure_servers = true;
}

std::unique_ptr<Control> Connect(const Endpoint& address, Duration timeout) {
  return std::make_unique<GrpcClient>(address, timeout, CurrentSecurity().credential);
}

class ControlServer::Impl {
 public:
  Impl(Control& control, const Endpoint* listen) {
    const ProcessSecurity security = CurrentSecurity();
    if (!security.credential && !security.insecure_servers && listen != nullptr && !IsLoopback(*listen)) {
      throw std::runtime_error(
          fmt::format("serving gRPC on {} needs --keys DIR, or else --insecure", listen->ToString()));
    }
    if (security.credential) {
      static const auto* const kept = new std::shared_ptr(spdlog::default_logger());
      handshake_log = kept->get();
    }
    service = std::make_unique<GrpcService>(control, security.credential.has_value());
    PrepareGrpc();
    const std::shared_ptr<grpc::ServerCredentials> credentials = ServerCredentialsOf(security.credential);
    grpc::ServerBuilder builder;
    builder.RegisterService(service.get());
    builder.SetMaxReceiveMessageSize(kLargestMessage);
    builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, kHandshakeMs);
    builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(kMostSubscribers + kMostWatchers + 24));
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
    builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
    builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, kKeepaliveMs / 2);
    if (listen != nullptr) {
      ListenTcp(*listen, "choose another with --api");  // gRPC would not say why it fails
      builder.AddListeningPort(listen->ToString(), credentials, &port);
      first_host = ntohl(Resolve(*listen).sin_addr.s_addr);
    }
    using Type = grpc::ServerBuilder::experimental_type::ExternalConnectionType;
    acceptor = builder.experimental().AddExternalConnectionAcceptor(Type::FROM_FD, credentials);
    server = builder.BuildAndStart();
    if (!server)
      throw std::runtime_error("cannot serve gRPC" + (listen != nullptr ? " on " + listen->ToString() : ""));
    server->GetHealthCheckService()->SetServingStatus(v1::Control::service_full_name(), true);
  }

  std::unique_ptr<grpc::Service> service;
  int port = 0;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor;
  std::unique_ptr<grpc::Server> server;
  // A running server can be given connections, but no other address to listen on.
  std::uint32_t first_host = 0;
  std::optional<TcpAcceptor> moved;
};

ControlServer::ControlServer(Control& control, const Endpoint& listen)
    : impl_(std::make_unique<Impl>(control, &listen)) {}

ControlServer::ControlServer(Control& control) : impl_(std::make_unique<Impl>(control, nullptr)) {}

ControlServer::~ControlServer() {
  impl_->moved.reset();
  impl_->server->Shutdown(gpr_time_from_millis(500, GPR_TIMESPAN));
}

void ControlServer::MoveTo(const std::string& host) {
  const Endpoint listen{host, port()};
  impl_->moved.reset();
  if (ntohl(Resolve(listen).sin_addr.s_addr) == impl_->first_host) return;
  impl_->moved.emplace(ListenTcp(listen, "stop what uses it, or restart this service"),
                       [this](Descriptor connection) { Adopt(std::move(connection)); });
}

std::uint16_t ControlServer::port() const { return static_cast<std::uint16_t>(impl_->port); }

void ControlServer::Adopt(Descriptor connection) {
  grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters parameters;
  parameters.fd = ::fcntl(connection.get(), F_DUPFD_CLOEXEC, 0);  // gRPC closes its copy
  if (parameters.fd >= 0) impl_->acceptor->HandleNewConnection(&parameters);
}

}  // namespace takt
