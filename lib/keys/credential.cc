#include "lib/keys/credential.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <ctime>

#include "lib/keys/x509.h"

namespace takt {
namespace {

std::string SubjectField(const X509& certificate, int field) {
  const X509_NAME* subject = X509_get_subject_name(&certificate);
  const int place = X509_NAME_get_index_by_NID(subject, field, -1);
  if (place < 0) return "";
  const ASN1_STRING* text = X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, place));
  return {reinterpret_cast<const char*>(ASN1_STRING_get0_data(text)),
          static_cast<std::size_t>(ASN1_STRING_length(text))};
}

// The epoch for a date that is none, which has then expired.
CalendarTime CalendarTimeOf(const ASN1_TIME* time) {
  std::tm parts{};
  return CalendarTime(std::chrono::seconds(ASN1_TIME_to_tm(time, &parts) == 1 ? ::timegm(&parts) : 0));
}

void VerifySignatureAndDates(X509& certificate, X509& authority, const std::string& folder,
                             CalendarTime now) {
  const x509::Owned<X509_STORE> trusted(x509::Must(X509_STORE_new()), X509_STORE_free);
  const x509::Owned<X509_STORE_CTX> check(x509::Must(X509_STORE_CTX_new()), X509_STORE_CTX_free);
  x509::Must(X509_STORE_add_cert(trusted.get(), &authority));
  x509::Must(X509_STORE_CTX_init(check.get(), trusted.get(), &certificate, nullptr));
  X509_STORE_CTX_set_time(check.get(), 0, now.time_since_epoch().count());
  if (X509_verify_cert(check.get()) == 1) return;
  ERR_clear_error();

  const int error = X509_STORE_CTX_get_error(check.get());
  const bool expired = error == X509_V_ERR_CERT_HAS_EXPIRED;
  if (!expired && error != X509_V_ERR_CERT_NOT_YET_VALID) {
    throw std::runtime_error(
        fmt::format("{}/{} is not signed by the {} beside it ({}); copy the whole folder again", folder,
                    kCertificateFile, kAuthorityFile, X509_verify_cert_error_string(error)));
  }
  const bool own = X509_STORE_CTX_get_error_depth(check.get()) == 0;
  const X509* culprit = own ? &certificate : &authority;
  const CalendarTime limit =
      CalendarTimeOf(expired ? X509_get0_notAfter(culprit) : X509_get0_notBefore(culprit));
  throw std::runtime_error(fmt::format(
      "{}/{} {} {}, and this host's clock says {}; if that is right, get another from `takt keygen`", folder,
      own ? kCertificateFile : kAuthorityFile, expired ? "expired at" : "is not valid before",
      FormatCalendarTime(limit), FormatCalendarTime(now)));
}

}  // namespace

std::string_view RoleName(Role role) {
  constexpr std::array kNames{"viewer", "operator", "service"};
  return kNames[static_cast<std::size_t>(role)];
}

CalendarTime CalendarNow() {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

std::string FormatCalendarTime(CalendarTime time) {
  const std::time_t seconds = time.time_since_epoch().count();
  std::tm parts{};
  ::gmtime_r(&seconds, &parts);
  std::array<char, 32> text{};
  return {text.data(), std::strftime(text.data(), text.size(), "%Y-%m-%d %H:%M UTC", &parts)};
}

std::string Identity::Describe() const {
  return name == RoleName(role) ? name : fmt::format("{} ({})", name, RoleName(role));
}

bool IsHolderName(std::string_view name) {
  constexpr std::size_t kLongestCommonName = 64;
  const auto plain = [](unsigned char c) { return c < 128 && std::isalnum(c) != 0; };
  const auto allowed = [&](unsigned char c) {
    return plain(c) || c == '.' || c == '_' || c == '-' || c == '@';
  };
  return !name.empty() && name.size() <= kLongestCommonName && plain(static_cast<unsigned char>(name[0])) &&
         std::ranges::all_of(name, allowed) && name != kServiceName;
}

std::optional<Identity> IdentityOf(std::string_view certificate) {
  const x509::Certificate read = x509::ReadCertificate(certificate);
  if (!read) return std::nullopt;
  Identity identity{.name = SubjectField(*read, NID_commonName)};
  if (!IsHolderName(identity.name)) return std::nullopt;
  const CalendarTime end = CalendarTimeOf(X509_get0_notAfter(read.get()));
  if (end.time_since_epoch().count() < x509::kNoExpiry) identity.expires = end;
  for (const Role role : {Role::kViewer, Role::kOperator, Role::kService}) {
    identity.role = role;
    if (SubjectField(*read, NID_organizationalUnitName) == RoleName(role)) return identity;
  }
  return std::nullopt;
}

Identity VerifyCredential(const Credential& credential, const std::string& folder, CalendarTime now) {
  const auto fault = [&](const char* file, std::string_view cause) {
    return std::runtime_error(fmt::format("{}/{} {}; copy the whole folder again", folder, file, cause));
  };
  const x509::Certificate authority = x509::ReadCertificate(credential.authority);
  if (!authority) throw fault(kAuthorityFile, "is cut short, or is not a certificate");
  const x509::Certificate certificate = x509::ReadCertificate(credential.certificate);
  if (!certificate) throw fault(kCertificateFile, "is cut short, or is not a certificate");
  const x509::Key key = x509::ReadKey(credential.private_key);
  if (!key) throw fault(kPrivateKeyFile, "is cut short, has a passphrase, or is not a private key");
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    ERR_clear_error();
    throw fault(kPrivateKeyFile, fmt::format("is not the key of the {} beside it", kCertificateFile));
  }
  VerifySignatureAndDates(*certificate, *authority, folder, now);
  const std::optional<Identity> identity = IdentityOf(credential.certificate);
  if (!identity) throw fault(kCertificateFile, "lacks a name or a role, so `takt keygen` did not make it");
  return *identity;
}

}  // namespace takt
