#include "lib/keys/authority.h"

#include <fmt/core.h>
#include <openssl/rand.h>

#include "lib/keys/x509.h"

namespace takt {
namespace {

using x509::Must;

std::uint64_t RandomSerial() {
  std::uint64_t serial = 0;
  Must(RAND_bytes(reinterpret_cast<unsigned char*>(&serial), sizeof serial) == 1);
  return serial >> 1U | 1U;
}

// A new key and its certificate, until that is signed.
class CertificateDraft {
 public:
  CertificateDraft(std::string_view unit, std::string_view name, std::time_t expires) {
    Must(X509_set_version(certificate_.get(), X509_VERSION_3));
    Must(ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate_.get()), RandomSerial()));
    Must(ASN1_TIME_set(X509_getm_notBefore(certificate_.get()), 0));
    Must(ASN1_TIME_set(X509_getm_notAfter(certificate_.get()), expires));
    Must(X509_set_pubkey(certificate_.get(), key_.get()));
    AddToSubject(NID_organizationalUnitName, unit);
    AddToSubject(NID_commonName, name);
  }

  void Extend(int extension, const std::string& value) { Extend(extension, value, *certificate_); }

  std::string SignedBy(X509& issuer, EVP_PKEY& issuer_key) {
    Must(X509_set_issuer_name(certificate_.get(), X509_get_subject_name(&issuer)));
    Extend(NID_subject_key_identifier, "hash");
    Extend(NID_authority_key_identifier, "keyid:always", issuer);
    Must(X509_sign(certificate_.get(), &issuer_key, EVP_sha256()) > 0);
    return x509::ToPem([&](BIO* text) { return PEM_write_bio_X509(text, certificate_.get()); });
  }
  std::string SelfSigned() { return SignedBy(*certificate_, *key_); }

  std::string PrivateKey() const {
    return x509::ToPem([&](BIO* text) {
      return PEM_write_bio_PrivateKey(text, key_.get(), nullptr, nullptr, 0, nullptr, nullptr);
    });
  }

 private:
  void AddToSubject(int field, std::string_view text) {
    Must(X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate_.get()), field, MBSTRING_UTF8,
                                    reinterpret_cast<const unsigned char*>(text.data()),
                                    static_cast<int>(text.size()), -1, 0));
  }

  void Extend(int extension, const std::string& value, X509& issuer) {
    X509V3_CTX context{};
    X509V3_set_ctx(&context, &issuer, certificate_.get(), nullptr, nullptr, 0);
    const x509::Owned<X509_EXTENSION> made(
        Must(X509V3_EXT_conf_nid(nullptr, &context, extension, value.c_str())), X509_EXTENSION_free);
    Must(X509_add_ext(certificate_.get(), made.get(), -1));
  }

  // P-256 is the curve that the gRPC of every language takes.
  x509::Key key_{Must(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256")), EVP_PKEY_free};
  x509::Certificate certificate_{Must(X509_new()), X509_free};
};

}  // namespace

Authority MakeAuthority() {
  CertificateDraft draft("authority", fmt::format("Takt {:016x}", RandomSerial()), x509::kNoExpiry);
  draft.Extend(NID_basic_constraints, "critical,CA:TRUE,pathlen:0");
  draft.Extend(NID_key_usage, "critical,keyCertSign");
  return {draft.SelfSigned(), draft.PrivateKey()};
}

Credential Issue(const Authority& authority, const Identity& holder) {
  if (!IsHolderName(holder.name)) {
    throw std::runtime_error(fmt::format(
        "'{}' cannot be a name: use up to 64 letters, digits and . _ - @, and start with a letter or digit",
        holder.name));
  }
  const x509::Certificate issuer = x509::ReadCertificate(authority.certificate);
  const x509::Key issuer_key = x509::ReadKey(authority.private_key);
  if (!issuer || !issuer_key || X509_check_private_key(issuer.get(), issuer_key.get()) != 1)
    throw std::runtime_error("the authority's key or certificate is damaged; restore both from a backup");

  CertificateDraft draft(RoleName(holder.role), holder.name,
                         holder.expires ? holder.expires->time_since_epoch().count() : x509::kNoExpiry);
  const bool serves = holder.role == Role::kService;
  draft.Extend(NID_basic_constraints, "critical,CA:FALSE");
  draft.Extend(NID_key_usage, "critical,digitalSignature");
  draft.Extend(NID_ext_key_usage, serves ? "serverAuth,clientAuth" : "clientAuth");
  if (serves) draft.Extend(NID_subject_alt_name, fmt::format("DNS:{}", kServiceName));
  return {authority.certificate, draft.SignedBy(*issuer, *issuer_key), draft.PrivateKey()};
}

}  // namespace takt
