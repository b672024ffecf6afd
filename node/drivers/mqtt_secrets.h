#pragma once

#include <openssl/types.h>

#include <memory>
#include <optional>
#include <string>

namespace takt {

// Paths, each of which may be empty.
struct MqttSecretFiles {
  std::string password;
  bool tls = false;
  std::string authority;  // without it, those of the system count
  std::string certificate;
  std::string key;
};

struct MqttSecrets {
  std::optional<std::string> password;
  std::shared_ptr<SSL_CTX> tls;  // takes only a certificate for the broker's host
};

// For the device's own node only. Throws with the cause, which quotes nothing of the files.
MqttSecrets ReadMqttSecrets(const MqttSecretFiles& files, const std::string& host);

// Why this thread has refused a broker's certificate since the last call, or an empty text.
std::string TakeCertificateProblem();

}  // namespace takt
