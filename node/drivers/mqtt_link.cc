#include "node/drivers/mqtt_link.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <mutex>
#include <random>
#include <set>

#include "node/link/shared.h"

namespace takt {
namespace {

// Less than the second for which safe values are tried at the close.
constexpr Duration kBrokerRetryPause = std::chrono::milliseconds(500);

struct WillHeir {
  std::mutex mutex;
  std::weak_ptr<const MqttSettings> successor;
};

class MqttLink final : public DeviceLink {
 public:
  explicit MqttLink(MqttSettings settings)
      : settings_(std::move(settings)),
        secrets_(ReadMqttSecrets(settings_.files, settings_.login.broker.host)),
        heir_(settings_.login.will ? SharedByName<WillHeir>(WillResource(settings_.login)) : nullptr) {
    for (const MqttTopic& topic : settings_.written) {
      for (const PayloadField& field : topic.fields) topic_of_[field.channel] = &topic;
    }
  }

  bool only_listens() const override { return true; }
  int descriptor() const override { return connection_ ? connection_->descriptor() : -1; }

  void Listen(LinkNews& news) override {
    try {
      if (!connection_ && LinkClock::now() >= next_try_) Connect(news);
      if (connection_) connection_->Receive(ReaderFor(news));
    } catch (const std::exception& error) {
      Drop(error);
      news.FailAll(problem_);
    }
  }

  std::vector<std::vector<Index>> Group(std::span<const Index> channels) const override {
    std::map<const MqttTopic*, std::vector<Index>> by_topic;
    for (const Index output : channels) by_topic[topic_of_.at(output)].push_back(output);
    std::vector<std::vector<Index>> groups;
    for (auto& entry : by_topic) groups.push_back(std::move(entry.second));
    return groups;
  }

  LinkAnswer Deliver(std::span<const Index> outputs, std::span<const std::optional<Value>> values,
                     LinkNews& news) override {
    if (!connection_) return {LinkAnswer::Kind::kDown, problem_};
    const MqttTopic& topic = *topic_of_.at(outputs[0]);
    try {
      const std::string refusal = connection_->Publish(topic.name, EncodePayload(topic.fields, values),
                                                       topic.retain, ReaderFor(news));
      if (refusal.empty()) return {};
      return {LinkAnswer::Kind::kRefused, Denial("a message on", topic.name, refusal)};
    } catch (const std::exception& error) {
      Drop(error);
      return {LinkAnswer::Kind::kDown, problem_};
    }
  }

  // If this fails, the broker sends the will.
  void Leave(bool gives_way) override {
    if (!connection_) return;
    const std::optional<MqttWill>& will = settings_.login.will;
    if (!will || (gives_way && HasHeir()) ||
        connection_->Publish(will->topic, will->payload, will->retain, {}).empty())
      connection_->Disconnect();
  }

 private:
  static std::string Denial(std::string_view what, const std::string& topic, const std::string& reason) {
    return fmt::format("the broker refuses {} {} ({}); check its access list", what, topic, reason);
  }

  void Connect(LinkNews& news) {
    connection_.emplace(settings_.login, secrets_);
    news.Resend();
    std::vector<std::string> names;
    for (const MqttTopic& topic : settings_.read) names.push_back(topic.name);
    std::set<std::string> heard;
    const std::vector<std::string> refusals = connection_->Subscribe(names, [&](const MqttMessage& message) {
      if (Tell(message, news)) heard.insert(message.topic);
    });
    for (std::size_t i = 0; i < names.size(); ++i) {
      if (heard.contains(names[i])) continue;
      Fail(settings_.read[i],
           refusals[i].empty()
               ? fmt::format("no message has come on {} yet; check the sender, and the broker's access list",
                             names[i])
               : Denial("a subscription to", names[i], refusals[i]),
           news);
    }
    if (const std::optional<MqttWill>& will = settings_.login.will) {
      const std::string refusal =
          connection_->Publish(will->topic, will->online, will->retain, ReaderFor(news));
      if (!refusal.empty()) throw std::runtime_error(Denial("the will's topic", will->topic, refusal));
    }
  }

  void Drop(const std::exception& error) {
    problem_ = error.what();
    connection_.reset();
    next_try_ = LinkClock::now() + kBrokerRetryPause;
  }

  static void Fail(const MqttTopic& topic, const std::string& problem, LinkNews& news) {
    for (const PayloadField& field : topic.fields) news.Fail(field.channel, problem);
  }

  MqttConnection::Reader ReaderFor(LinkNews& news) const {
    return [this, &news](const MqttMessage& message) { Tell(message, news); };
  }

  // Returns whether its topic is one that is read.
  bool Tell(const MqttMessage& message, LinkNews& news) const {
    const auto topic = std::ranges::find(settings_.read, message.topic, &MqttTopic::name);
    if (topic == settings_.read.end()) return false;
    const std::vector<Parsed<Value>> values = DecodePayload(message.payload, topic->fields);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const Index input = topic->fields[i].channel;
      if (message.retained && !settings_.accepts_retained[input]) {
        news.Fail(input,
                  fmt::format("{} has only a retained message, of unknown age; wait for a new one, or give a "
                              "setpoint `retained: accept`",
                              topic->name));
      } else if (values[i].value) {
        news.Reading(input, *values[i].value, message.arrived);
      } else {
        news.Fail(input, fmt::format("on {}, {}", topic->name, values[i].error));
      }
    }
    return true;
  }

  bool HasHeir() const {
    const std::lock_guard lock(heir_->mutex);
    return !heir_->successor.expired();
  }

  const MqttSettings settings_;
  const MqttSecrets secrets_;
  const std::shared_ptr<WillHeir> heir_;
  std::map<Index, const MqttTopic*> topic_of_;  // by output
  std::optional<MqttConnection> connection_;
  std::string problem_;  // while there is none
  LinkClock::time_point next_try_;
};

}  // namespace

std::unique_ptr<DeviceLink> MakeMqttLink(const MqttSettings& settings, bool only_safe) {
  MqttSettings own = settings;
  // The same for all its connections. The broker then ends the old one before it accepts the new one, so
  // nothing of the old one can arrive later.
  if (own.login.client_id.empty()) {
    std::random_device dice;
    own.login.client_id = fmt::format("takt{:08x}{:08x}", dice(), dice());
  }
  if (only_safe) {
    own.login.will.reset();
    own.read.clear();
  }
  return std::make_unique<MqttLink>(std::move(own));
}

std::string WillResource(const MqttLogin& login) {
  return fmt::format("the will topic {} of {}", login.will->topic, login.broker.ToString());
}

void InheritWill(const std::shared_ptr<const MqttSettings>& successor) {
  if (!successor->login.will) return;
  const std::shared_ptr<WillHeir> heir = SharedByName<WillHeir>(WillResource(successor->login));
  const std::lock_guard lock(heir->mutex);
  heir->successor = successor;
}

}  // namespace takt
