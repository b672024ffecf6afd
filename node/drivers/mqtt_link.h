#pragma once

#include <memory>
#include <string>
#include <vector>

#include "node/drivers/mqtt_connection.h"
#include "node/drivers/mqtt_payload.h"

namespace takt {

struct MqttTopic {
  std::string name;
  std::vector<PayloadField> fields{};
  bool retain = false;  // if it is written
};

struct MqttSettings {
  MqttLogin login;  // its client id is empty if any will do
  MqttSecretFiles files;
  std::vector<MqttTopic> read;
  std::vector<MqttTopic> written;
  std::vector<bool> accepts_retained;  // by input
};

// Reads the secrets, and throws if it cannot. Connects later, on the link's thread.
std::unique_ptr<DeviceLink> MakeMqttLink(const MqttSettings& settings, bool only_safe);

// The name of the will's topic as a DeviceResource.
std::string WillResource(const MqttLogin& login);
// While `successor` lasts, a link that gives way to it leaves their common will topic as it is.
void InheritWill(const std::shared_ptr<const MqttSettings>& successor);

}  // namespace takt
