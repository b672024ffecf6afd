// Values in the messages of an MQTT broker. This file reads the device's keys.
#include <fmt/core.h>
#include <mosquitto.h>

#include <algorithm>

#include "core/devices/channel_map.h"
#include "core/digest.h"
#include "core/document/endpoint.h"
#include "core/document/load_context.h"
#include "core/load_budget.h"
#include "node/drivers/mqtt_link.h"
#include "node/link/linked_device.h"

namespace takt {
namespace {

constexpr Duration kMqttMaxAge = std::chrono::seconds(10);
constexpr std::size_t kMaxMqttText = 1024;
constexpr std::size_t kMaxJsonPath = 32;

std::optional<std::string> ReadMqttText(Fields& fields, std::string_view key) {
  std::optional<std::string> text = fields.Text(key);
  if (text && (text->empty() || text->size() > kMaxMqttText ||
               mosquitto_validate_utf8(text->data(), static_cast<int>(text->size())) != MOSQ_ERR_SUCCESS))
    fields.Error(
        key, fmt::format("{} takes 1 to {} bytes of text, without control characters", key, kMaxMqttText));
  return text;
}

std::string ReadMqttTopic(Fields& fields) {
  fields.Required("topic");
  std::string topic = ReadMqttText(fields, "topic").value_or("");
  if (topic.find_first_of("+#") != std::string::npos)
    fields.Error("topic", "a topic cannot have the wildcards + and # here; give each topic a channel");
  return topic;
}

// `a.b[0]`, or a list of names as they are.
std::vector<std::string> ReadJsonPath(Fields& keys, bool output) {
  const Item* item = keys.Optional("json");
  if (item == nullptr) return {};
  std::vector<std::string> path;
  if (item->is_list()) {
    for (const Item& name : item->children) path.push_back(ReadText(&name, keys.diagnostics()).value_or("?"));
  } else {
    const std::string text = ReadText(item, keys.diagnostics()).value_or("?");
    if (output && text.find('[') != std::string::npos)
      keys.Error("json", "an output cannot be in a JSON array");
    if (!text.starts_with('[')) path.emplace_back();
    for (const char c : text) {
      if (path.size() > kMaxJsonPath) break;
      if (c == '.' || c == '[') {
        path.emplace_back();
      } else if (c != ']') {
        path.back() += c;
      }
    }
  }
  if (path.empty() || path.size() > kMaxJsonPath || std::ranges::any_of(path, &std::string::empty))
    keys.Error("json", fmt::format("json takes a path of 1 to {} names, such as ENERGY.Power", kMaxJsonPath));
  return path;
}

PayloadField ReadPayloadField(Fields& keys, Channel& channel, Index index) {
  const std::optional<std::string> on = ReadMqttText(keys, "payload_on");
  const std::optional<std::string> off = ReadMqttText(keys, "payload_off");
  if (on || off) channel.type = Type::kBool;
  PayloadField field{index, ReadConversion(keys, channel), ReadJsonPath(keys, channel.output)};
  if (!on && !off) return field;
  field.words = {on.value_or("ON"), off.value_or("OFF")};
  const char* key = on ? "payload_on" : "payload_off";
  if (channel.type != Type::kBool) keys.Refuse(key, "it is for a channel of the type bool");
  if (field.words->on == field.words->off) keys.Error(key, "payload_on and payload_off must differ");
  return field;
}

MqttTopic& TopicNamed(std::vector<MqttTopic>& topics, const std::string& name) {
  const auto known = std::ranges::find(topics, name, &MqttTopic::name);
  return known != topics.end() ? *known : topics.emplace_back(MqttTopic{name});
}

bool ReadRetainedKey(Fields& keys, const Channel& channel, const InputPace& pace) {
  if (keys.Choice("retained", {"ignore", "accept"}) != 1) return false;
  if (pace.max_age != kUnlimited)
    keys.Error("retained",
               "a retained message can be of any age, so `retained: accept` needs `max_age: none`");
  if (channel.raises_events) {
    keys.Error("retained",
               "a retained message is no event; put `events` on a second channel with the same topic");
  }
  return true;
}

void AddMqttOutput(Fields& keys, const std::string& name, const PayloadField& field, MqttSettings& settings) {
  MqttTopic& topic = TopicNamed(settings.written, name);
  const bool retain = keys.Flag("retain").value_or(false);
  const auto overlaps = [&field](const PayloadField& other) {
    const auto [own, others] = std::ranges::mismatch(field.path, other.path);
    return own == field.path.end() || others == other.path.end();
  };
  if (name.empty()) return;
  if (std::ranges::any_of(topic.fields, overlaps)) {
    keys.Error("topic",
               fmt::format("another channel writes {} too; each needs its own member in `json`", name));
  } else if (!topic.fields.empty() && topic.retain != retain) {
    keys.Error("retain", fmt::format("the channels that write {} must have the same `retain`", name));
  }
  if (std::ranges::find(settings.read, name, &MqttTopic::name) != settings.read.end())
    keys.Error("topic", fmt::format("the device would read its own messages on {}; use two topics", name));
  topic.retain = retain;
  topic.fields.push_back(field);
}

std::optional<MqttWill> ReadMqttWill(Fields& device, const MqttSettings& settings) {
  const Item* item = device.Optional("will");
  if (item == nullptr) return std::nullopt;
  Fields keys(*item, "the will", device.diagnostics());
  MqttWill will{ReadMqttTopic(keys)};
  will.payload = ReadMqttText(keys, "payload").value_or(will.payload);
  will.online = ReadMqttText(keys, "online").value_or(will.online);
  will.retain = keys.Flag("retain").value_or(will.retain);
  if (will.online == will.payload) keys.Error("online", "payload and online must differ");
  if (std::ranges::find(settings.written, will.topic, &MqttTopic::name) != settings.written.end())
    keys.Error("topic",
               fmt::format("a channel writes {} too; the will needs a topic of its own", will.topic));
  return will;
}

// Only their paths: what the loader reads goes into recordings, and to other hosts.
MqttSecretFiles ReadMqttSecretFiles(Fields& fields, const LoadContext& context) {
  const auto path = [&](std::string_view key) {
    const std::optional<std::string> text = ReadMqttText(fields, key);
    return text ? context.ResolvePath(*text, fields.where()) : "";
  };
  MqttSecretFiles files{.password = path("password_file"),
                        .authority = path("ca_file"),
                        .certificate = path("certificate_file"),
                        .key = path("key_file")};
  const bool implied = !files.authority.empty() || !files.certificate.empty();
  files.tls = fields.Flag("tls").value_or(implied);
  if (implied && !files.tls) fields.Error("tls", "ca_file and certificate_file need TLS");
  if (files.certificate.empty() != files.key.empty())
    fields.Error(files.key.empty() ? "certificate_file" : "key_file",
                 "certificate_file and key_file go together");
  return files;
}

MqttLogin ReadMqttLogin(Fields& fields, const MqttSettings& settings) {
  MqttLogin login;
  fields.Required("address");
  const std::optional<Endpoint> broker = ReadEndpoint(fields, "address", settings.files.tls ? 8883 : 1883);
  if (broker && broker->port == 0) fields.Error("address", "the port cannot be 0");
  login.broker = broker.value_or(Endpoint{});
  const std::string protocol = fields.Text("protocol").value_or("5");
  if (protocol != "5" && protocol != "3.1.1") fields.Error("protocol", "protocol takes 5 or 3.1.1");
  login.version_5 = protocol == "5";
  login.user = ReadMqttText(fields, "user");
  if (!login.user && !settings.files.password.empty())
    fields.Error("password_file", "a password needs a `user`");
  login.timeout = fields.PositiveDuration("timeout").value_or(login.timeout);
  if (login.timeout > std::chrono::minutes(1)) fields.Error("timeout", "timeout must be at most 60s");
  login.keepalive = fields.PositiveDuration("keepalive").value_or(login.keepalive);
  if (login.keepalive < std::chrono::seconds(5) || login.keepalive > std::chrono::hours(1))
    fields.Error("keepalive", "keepalive must be from 5s to 1h");
  login.will = ReadMqttWill(fields, settings);
  login.client_id = ReadMqttText(fields, "client_id").value_or("");
  // After a power cut the broker still has the old connection. With the same id it sends that one's will
  // before the new one says online, and not after.
  if (login.will && login.client_id.empty()) {
    Digest digest;
    digest.Add(login.will->topic);
    login.client_id = fmt::format("takt{:016x}", digest.value());
  }
  return login;
}

std::vector<DeviceResource> MqttResources(const MqttSettings& settings) {
  const MqttLogin& login = settings.login;
  const std::string broker = login.broker.ToString();
  std::vector<DeviceResource> resources;
  if (login.will) resources.push_back({.name = WillResource(login), .exclusive = true, .sole = true});
  if (!login.client_id.empty())
    resources.push_back({.name = fmt::format("the client id {} of {}", login.client_id, broker),
                         .exclusive = true,
                         .sole = true});
  for (const MqttTopic& topic : settings.written)
    resources.push_back({fmt::format("the topic {} of {}", topic.name, broker)});
  return resources;
}

}  // namespace

DeviceModel ReadMqttDevice(Fields& fields, LoadContext& context) {
  const auto settings = std::make_shared<MqttSettings>();
  LinkPace pace{.poll = kMqttPoll, .max_age = kUnlimited, .rewrite = kUnlimited};
  const Duration max_age = fields.PositiveDuration("max_age").value_or(kMqttMaxAge);
  DeviceModel model;
  Index index = 0;
  model.channels = ReadChannelMaps(fields, "topic", [&](Fields& keys, Channel& channel) {
    LoadBudget::ChargeSearch(index, keys.where());
    const std::string topic = ReadMqttTopic(keys);
    const PayloadField field = ReadPayloadField(keys, channel, index++);
    if (channel.output) {
      AddMqttOutput(keys, topic, field, *settings);
      return;
    }
    ReadInputKeys(keys, channel, pace);
    InputPace& input = pace.inputs.back();
    input.max_age = input.max_age.value_or(max_age);
    settings->accepts_retained.push_back(ReadRetainedKey(keys, channel, input));
    TopicNamed(settings->read, topic).fields.push_back(field);
  });
  ReadRewriteKey(fields, pace);
  settings->files = ReadMqttSecretFiles(fields, context);
  settings->login = ReadMqttLogin(fields, *settings);
  pace.timeout = settings->login.timeout;
  model.resources = MqttResources(*settings);
  model.check = [settings] {
    ReadMqttSecrets(settings->files, settings->login.broker.host);
    InheritWill(settings);
  };
  model.open = [settings, pace, channels = model.channels](const DeviceStart& start) {
    return OpenLink(channels, pace, {MakeMqttLink(*settings, start.only_safe)});
  };
  return model;
}

}  // namespace takt
