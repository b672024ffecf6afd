#include "node/drivers/mqtt_connection.h"

#include <fmt/core.h>
#include <mosquitto.h>
#include <mqtt_protocol.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <stdexcept>

#include "lib/platform/descriptor.h"

namespace takt {
namespace {

constexpr int kConnectRequest = 0;  // the library numbers the others from 1
constexpr int kFirstMqttRefusal = 0x80;
constexpr std::uint32_t kMaxMqttPacket = 1U << 20U;
constexpr Duration kBrokerCheckInterval = std::chrono::seconds(1);

mosquitto* NewMqttClient(const std::string& id, void* owner) {
  [[maybe_unused]] static const int initialised = mosquitto_lib_init();
  mosquitto* client = mosquitto_new(id.c_str(), true, owner);
  if (client == nullptr) throw std::runtime_error("cannot make an MQTT client: " + ErrorText());
  return client;
}

// If so, closing the socket drops what is not sent yet, also when the process is killed.
void SetAbortiveClose(int socket, bool abortive) {
  const linger option{abortive ? 1 : 0, 0};
  ::setsockopt(socket, SOL_SOCKET, SO_LINGER, &option, sizeof option);
}

std::string WithoutFullStop(std::string text) {
  if (text.ends_with('.')) text.pop_back();
  return text;
}

std::string WhyLoginIsRefused(int code) {
  switch (code) {
    case CONNACK_REFUSED_PROTOCOL_VERSION:
    case MQTT_RC_UNSUPPORTED_PROTOCOL_VERSION:
      return "it does not speak this version of MQTT; set `protocol` to 3.1.1 or 5";
    case CONNACK_REFUSED_IDENTIFIER_REJECTED:
    case MQTT_RC_CLIENTID_NOT_VALID:
      return "it refuses the client id; set another `client_id`";
    case CONNACK_REFUSED_BAD_USERNAME_PASSWORD:
    case CONNACK_REFUSED_NOT_AUTHORIZED:
    case MQTT_RC_BAD_USERNAME_OR_PASSWORD:
    case MQTT_RC_NOT_AUTHORIZED:
      return "it refuses the login; check `user` and `password_file`";
    default:
      return fmt::format("it refuses the connection ({}); see its log",
                         WithoutFullStop(code < kFirstMqttRefusal ? mosquitto_connack_string(code)
                                                                  : mosquitto_reason_string(code)));
  }
}

}  // namespace

MqttConnection::MqttConnection(const MqttLogin& login, const MqttSecrets& secrets)
    : login_(login),
      tls_(secrets.tls != nullptr),
      client_(NewMqttClient(login.client_id, this), mosquitto_destroy) {
  SetCallbacks();
  Connect(secrets);
  const int code = AwaitAnswer(kConnectRequest, LinkClock::now() + login_.timeout, {});
  if (code != 0) Throw(WhyLoginIsRefused(code));
  accepted_ = true;
}

void MqttConnection::SetCallbacks() {
  static constexpr auto kSelf = [](void* owner) { return static_cast<MqttConnection*>(owner); };
  mosquitto* client = client_.get();
  mosquitto_connect_callback_set(
      client, [](mosquitto*, void* owner, int code) { kSelf(owner)->answers_[kConnectRequest] = code; });
  mosquitto_disconnect_callback_set(
      client, [](mosquitto*, void* owner, int code) { kSelf(owner)->parting_reason_ = code; });
  mosquitto_publish_v5_callback_set(
      client, [](mosquitto*, void* owner, int request, int code, const mosquitto_property*) {
        kSelf(owner)->answers_[request] = code;
      });
  mosquitto_subscribe_callback_set(
      client, [](mosquitto*, void* owner, int request, int count, const int* codes) {
        kSelf(owner)->answers_[request] = count == 1 ? codes[0] : kFirstMqttRefusal;
      });
  mosquitto_unsubscribe_callback_set(
      client, [](mosquitto*, void* owner, int request) { kSelf(owner)->answers_[request] = 0; });
  mosquitto_message_callback_set(client, [](mosquitto*, void* owner, const mosquitto_message* message) {
    // After a stall the socket is full of old messages, which must not pass for new ones.
    const LinkClock::time_point now = LinkClock::now();
    const LinkClock::time_point drained = kSelf(owner)->drained_;
    const char* bytes = static_cast<const char*>(message->payload);
    kSelf(owner)->messages_.push_back({message->topic, std::string(bytes, bytes + message->payloadlen),
                                       message->retain, now - drained > 2 * kMqttPoll ? drained : now});
  });
  mosquitto_log_callback_set(client, [](mosquitto*, void* owner, int level, const char* line) {
    const std::string_view text = line;
    if (level == MOSQ_LOG_ERR && text.starts_with("OpenSSL Error[0]"))
      kSelf(owner)->tls_error_ = text.substr(text.rfind(':') + 1);
  });
}

void MqttConnection::Connect(const MqttSecrets& secrets) {
  mosquitto* client = client_.get();
  Require(mosquitto_int_option(client, MOSQ_OPT_PROTOCOL_VERSION,
                               login_.version_5 ? MQTT_PROTOCOL_V5 : MQTT_PROTOCOL_V311));
  Require(mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1));
  if (login_.user) {
    Require(mosquitto_username_pw_set(client, login_.user->c_str(),
                                      secrets.password ? secrets.password->c_str() : nullptr));
  }
  if (tls_) {
    Require(mosquitto_int_option(client, MOSQ_OPT_SSL_CTX_WITH_DEFAULTS, 0));
    Require(mosquitto_void_option(client, MOSQ_OPT_SSL_CTX, secrets.tls.get()));
  }
  if (const std::optional<MqttWill>& will = login_.will) {
    Require(mosquitto_will_set(client, will->topic.c_str(), static_cast<int>(will->payload.size()),
                               will->payload.data(), 1, will->retain));
  }
  if (login_.version_5) {
    // The library allocates whatever a packet announces, so the broker is told a limit. Only the blocking
    // call takes properties. Without a host it keeps them, and does no more.
    mosquitto_property* properties = nullptr;
    Require(mosquitto_property_add_int32(&properties, MQTT_PROP_MAXIMUM_PACKET_SIZE, kMaxMqttPacket));
    mosquitto_connect_bind_v5(client, nullptr, 0, 0, nullptr, properties);
    mosquitto_property_free_all(&properties);
  }
  // The library tries only a host's first address. Binding makes that one of IPv4, as all of Takt's are.
  const auto keepalive = std::chrono::ceil<std::chrono::seconds>(login_.keepalive);
  Require(mosquitto_connect_bind_async(client, login_.broker.host.c_str(), login_.broker.port,
                                       static_cast<int>(keepalive.count()), "0.0.0.0"));
  SetAbortiveClose(descriptor(), true);
}

int MqttConnection::descriptor() const { return mosquitto_socket(client_.get()); }

bool MqttConnection::Step(Duration wait, const Reader& reader) {
  mosquitto* client = client_.get();
  // During a TLS handshake the library wants to write although it cannot, so that is not polled for.
  wait =
      std::clamp<Duration>(wait, {}, mosquitto_want_write(client) ? std::chrono::milliseconds(2) : kMqttPoll);
  pollfd socket{descriptor(), POLLIN, 0};
  const LinkClock::time_point began = LinkClock::now();
  const bool readable =
      ::poll(&socket, 1, static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(wait).count())) != 0;
  if (!readable) drained_ = began + wait;
  int result = mosquitto_loop_read(client, 1);
  if (result == MOSQ_ERR_SUCCESS) result = mosquitto_loop_write(client, 1);
  if (result == MOSQ_ERR_SUCCESS) result = mosquitto_loop_misc(client);
  // A refused login comes with an error that says less.
  if (!accepted_ && answers_.contains(kConnectRequest)) return readable;
  Require(result);
  // Version 2.0.11 misses a connection that fails before the TLS handshake ends.
  if (!accepted_ && (socket.revents & POLLHUP) != 0) Require(MOSQ_ERR_CONN_LOST);
  for (const MqttMessage& message : std::exchange(messages_, {})) {
    if (reader) reader(message);
  }
  return readable;
}

int MqttConnection::AwaitAnswer(int request, LinkClock::time_point until, const Reader& reader) {
  for (bool late = false; !answers_.contains(request); Step(until - LinkClock::now(), reader)) {
    // One more look after the time is up, in case it was this host that stalled.
    if (std::exchange(late, LinkClock::now() >= until)) {
      Throw(fmt::format("no answer within {}; check the broker and the network, or raise `timeout`",
                        FormatDuration(login_.timeout)));
    }
  }
  answered_ = LinkClock::now();
  return answers_.extract(request).mapped();
}

std::vector<std::string> MqttConnection::Subscribe(const std::vector<std::string>& topics,
                                                   const Reader& reader) {
  // With QoS 0, since a broker's queue for QoS 1 would only make messages older.
  std::vector<int> requests;
  for (const std::string& topic : topics)
    Require(mosquitto_subscribe(client_.get(), &requests.emplace_back(), topic.c_str(), 0));
  const LinkClock::time_point until = LinkClock::now() + login_.timeout;
  std::vector<std::string> refusals;
  for (const int request : requests) {
    const int code = AwaitAnswer(request, until, reader);
    refusals.emplace_back(code < kFirstMqttRefusal ? "" : mosquitto_reason_string(code));
  }
  if (!topics.empty()) Ping(reader);  // the retained messages come before its answer
  return refusals;
}

std::string MqttConnection::Publish(const std::string& topic, const std::string& payload, bool retain,
                                    const Reader& reader) {
  int request = 0;
  const int result = mosquitto_publish(client_.get(), &request, topic.c_str(),
                                       static_cast<int>(payload.size()), payload.data(), 1, retain);
  // The library has queued neither of these.
  if (result == MOSQ_ERR_OVERSIZE_PACKET || result == MOSQ_ERR_QOS_NOT_SUPPORTED)
    return WithoutFullStop(mosquitto_strerror(result));
  Require(result);
  const int code = AwaitAnswer(request, LinkClock::now() + login_.timeout, reader);
  return code < kFirstMqttRefusal ? "" : mosquitto_reason_string(code);
}

void MqttConnection::Receive(const Reader& reader) {
  for (int packets = 0; packets < 256 && Step({}, reader);) ++packets;
  if (LinkClock::now() >= answered_ + kBrokerCheckInterval) Ping(reader);
}

// The library's own ping takes 10 s at best to find a broker that has stalled. This request has no effect,
// and must be answered.
void MqttConnection::Ping(const Reader& reader) {
  int request = 0;
  Require(mosquitto_unsubscribe(client_.get(), &request, "takt-ping"));
  AwaitAnswer(request, LinkClock::now() + login_.timeout, reader);
}

void MqttConnection::Disconnect() {
  SetAbortiveClose(descriptor(), false);
  mosquitto_disconnect(client_.get());
}

void MqttConnection::Require(int result) const {
  if (result != MOSQ_ERR_SUCCESS) Throw(CauseOf(result, errno));
}

std::string MqttConnection::CauseOf(int result, int error) const {
  if (std::string problem = TakeCertificateProblem(); !problem.empty()) return problem;
  if (result == MOSQ_ERR_EAI) return "there is no such host; check `address`";
  if (parting_reason_ >= kFirstMqttRefusal && parting_reason_ != MQTT_RC_SESSION_TAKEN_OVER)
    return fmt::format("it has ended the connection ({}); see its log",
                       mosquitto_reason_string(parting_reason_));
  if (!accepted_ && !tls_error_.empty())
    return fmt::format("TLS fails ({}); check the port, and if the broker wants a `certificate_file`",
                       tls_error_);
  if (result == MOSQ_ERR_PROTOCOL || result == MOSQ_ERR_MALFORMED_PACKET)
    return "what it sends is not MQTT; check the port in `address`, and `tls`";
  if (accepted_) {
    return fmt::format(
        "the connection has ended; check that the broker runs, and that only this client has the id '{}'",
        login_.client_id);
  }
  if (result == MOSQ_ERR_ERRNO && error != EPROTO && error != EPIPE)
    return ErrorText(error) + "; check that the broker runs, and listens at that address";
  if (result == MOSQ_ERR_ERRNO || result == MOSQ_ERR_CONN_LOST || result == MOSQ_ERR_TLS) {
    return fmt::format("the connection is refused or closed; check that the broker runs, and if it wants {}",
                       tls_ ? "a `certificate_file`" : "`tls`");
  }
  return WithoutFullStop(mosquitto_strerror(result));
}

void MqttConnection::Throw(const std::string& cause) const {
  throw std::runtime_error(fmt::format("{} the broker {}: {}", accepted_ ? "lost" : "cannot connect to",
                                       login_.broker.ToString(), cause));
}

}  // namespace takt
