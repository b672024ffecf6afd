#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/plan/deployment.h"
#include "node/drivers/mqtt_secrets.h"
#include "node/link/link.h"

struct mosquitto;

namespace takt {

// A link calls MqttConnection::Receive at least this often.
inline constexpr Duration kMqttPoll = std::chrono::milliseconds(100);

struct MqttWill {
  std::string topic;
  std::string payload = "offline";
  std::string online = "online";
  bool retain = true;
};

struct MqttLogin {
  Endpoint broker;
  bool version_5 = true;
  std::string client_id;
  std::optional<std::string> user;
  std::optional<MqttWill> will;
  Duration keepalive = std::chrono::seconds(10);
  Duration timeout = std::chrono::seconds(2);
};

struct MqttMessage {
  std::string topic;
  std::string payload;
  bool retained = false;  // the broker had it in store, for who knows how long
  LinkClock::time_point arrived;
};

// One connection to a broker, with a clean session. It is never made again, so what the library or the kernel
// still has to send ends with it. A call that throws gives the cause and the remedy, and the connection is
// then of no more use.
class MqttConnection {
 public:
  // Gets the messages that come during a call.
  using Reader = std::function<void(const MqttMessage&)>;

  // Waits until the broker has accepted it. `login` must outlast it.
  MqttConnection(const MqttLogin& login, const MqttSecrets& secrets);
  MqttConnection(const MqttConnection&) = delete;
  MqttConnection& operator=(const MqttConnection&) = delete;

  // These wait for the broker's answer, and return its reason for a refusal, or an empty text.
  std::vector<std::string> Subscribe(const std::vector<std::string>& topics, const Reader& reader);
  std::string Publish(const std::string& topic, const std::string& payload, bool retain,
                      const Reader& reader);

  // Takes what has come. Waits only to see, once a second, that the broker still answers.
  void Receive(const Reader& reader);
  // Without this, the broker sends the will when the connection ends.
  void Disconnect();
  int descriptor() const;

 private:
  void SetCallbacks();
  void Connect(const MqttSecrets& secrets);
  // Returns whether there was something to read.
  bool Step(Duration wait, const Reader& reader);
  void Ping(const Reader& reader);
  int AwaitAnswer(int request, LinkClock::time_point until, const Reader& reader);
  void Require(int result) const;
  std::string CauseOf(int result, int error) const;
  [[noreturn]] void Throw(const std::string& cause) const;

  const MqttLogin& login_;
  const bool tls_;
  bool accepted_ = false;
  std::map<int, int> answers_;  // reason codes, by the number of the request
  int parting_reason_ = 0;
  std::string tls_error_;
  std::vector<MqttMessage> messages_;
  LinkClock::time_point drained_ = LinkClock::now();  // when last there was nothing to read
  LinkClock::time_point answered_;
  std::unique_ptr<mosquitto, void (*)(mosquitto*)> client_;
};

}  // namespace takt
