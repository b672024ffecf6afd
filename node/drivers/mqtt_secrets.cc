#include "node/drivers/mqtt_secrets.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <stdexcept>

#include "core/text.h"
#include "lib/platform/descriptor.h"
#include "lib/platform/file.h"

namespace takt {
namespace {

constexpr std::size_t kMaxMqttPassword = 65535;

thread_local int certificate_verdict = X509_V_OK;

std::string ReadPasswordFile(const std::string& path) {
  const auto refusal = [&path](std::string_view cause) {
    return std::runtime_error(fmt::format("cannot use the password_file {}: {}", path, cause));
  };
  const Parsed<std::string> bytes = ReadWholeFile(path);
  if (!bytes.value) throw refusal(bytes.error + "; it must be on this host, for the node's user to read");
  auto [text, error] = DecodeText(*bytes.value);
  if (!error.empty()) throw refusal("it is not Unicode text; save it as UTF-8");
  text.erase(text.find_last_not_of(" \t\n") + 1);
  text.erase(0, text.find_first_not_of('\n'));
  if (text.empty() || text.find('\n') != std::string::npos || text.size() > kMaxMqttPassword)
    throw refusal("it must hold the password and nothing else, on one line");
  return text;
}

void RequireTlsFile(int result, const char* key, const std::string& path, const char* wanted) {
  const unsigned long error = ERR_peek_error();
  ERR_clear_error();
  if (result == 1) return;
  throw std::runtime_error(fmt::format(
      "cannot use the {} {}: {}", key, path,
      ERR_SYSTEM_ERROR(error)
          ? ErrorText(ERR_GET_REASON(error)) + "; it must be on this host, for the node's user to read"
          : fmt::format("it must hold {}, in the format PEM", wanted)));
}

int NoteCertificateVerdict(int good, X509_STORE_CTX* store) {
  if (good == 0) certificate_verdict = X509_STORE_CTX_get_error(store);
  return good;
}

std::shared_ptr<SSL_CTX> MakeBrokerTls(const MqttSecretFiles& files, const std::string& host) {
  std::shared_ptr<SSL_CTX> shared(SSL_CTX_new(TLS_client_method()), SSL_CTX_free);
  SSL_CTX* tls = shared.get();
  if (tls == nullptr) throw std::runtime_error("cannot set up TLS; check OpenSSL's configuration");
  SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION);
  SSL_CTX_set_verify(tls, SSL_VERIFY_PEER, NoteCertificateVerdict);
  // Or OpenSSL asks for a passphrase at the terminal.
  SSL_CTX_set_default_passwd_cb(tls, [](char*, int, int, void*) { return -1; });
  X509_VERIFY_PARAM* wanted = SSL_CTX_get0_param(tls);
  X509_VERIFY_PARAM_set_hostflags(wanted, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
  if (X509_VERIFY_PARAM_set1_ip_asc(wanted, host.c_str()) != 1 &&
      X509_VERIFY_PARAM_set1_host(wanted, host.data(), host.size()) != 1)
    throw std::runtime_error(fmt::format("TLS cannot check the host name '{}'", host));
  if (files.authority.empty()) SSL_CTX_set_default_verify_paths(tls);
  ERR_clear_error();
  if (!files.authority.empty()) {
    RequireTlsFile(SSL_CTX_load_verify_file(tls, files.authority.c_str()), "ca_file", files.authority,
                   "certificates");
  }
  if (files.certificate.empty()) return shared;
  RequireTlsFile(SSL_CTX_use_certificate_chain_file(tls, files.certificate.c_str()), "certificate_file",
                 files.certificate, "a certificate");
  const bool loaded = SSL_CTX_use_PrivateKey_file(tls, files.key.c_str(), SSL_FILETYPE_PEM) == 1;
  RequireTlsFile(loaded ? SSL_CTX_check_private_key(tls) : 0, "key_file", files.key,
                 "the key of certificate_file, without a passphrase");
  return shared;
}

}  // namespace

MqttSecrets ReadMqttSecrets(const MqttSecretFiles& files, const std::string& host) {
  MqttSecrets secrets;
  if (!files.password.empty()) secrets.password = ReadPasswordFile(files.password);
  if (files.tls) secrets.tls = MakeBrokerTls(files, host);
  return secrets;
}

std::string TakeCertificateProblem() {
  const int verdict = std::exchange(certificate_verdict, X509_V_OK);
  if (verdict == X509_V_OK) return {};
  const char* remedy = "`ca_file` must hold the authority that signed it";
  if (verdict == X509_V_ERR_HOSTNAME_MISMATCH || verdict == X509_V_ERR_IP_ADDRESS_MISMATCH)
    remedy = "`address` must have the name that is in the certificate";
  if (verdict == X509_V_ERR_CERT_HAS_EXPIRED || verdict == X509_V_ERR_CERT_NOT_YET_VALID)
    remedy = "check this host's clock, or renew the certificate";
  return fmt::format("its certificate is not trusted ({}); {}", X509_verify_cert_error_string(verdict),
                     remedy);
}

}  // namespace takt
