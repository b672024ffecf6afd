#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace takt {

// Addresses are not known when keys are made, so every service proves this name instead of its host's.
inline constexpr std::string_view kServiceName = "service.takt.invalid";

enum class Role : std::uint8_t { kViewer, kOperator, kService };

std::string_view RoleName(Role role);

using CalendarTime = std::chrono::sys_seconds;

CalendarTime CalendarNow();
std::string FormatCalendarTime(CalendarTime time);  // "2026-03-01 12:00 UTC"

// What a certificate says of its holder: the name is the subject's CN, and the role its OU.
struct Identity {
  std::string name;
  Role role = Role::kViewer;
  std::optional<CalendarTime> expires;

  std::string Describe() const;  // "alice (operator)"
};

// Such a name is safe as a folder's name and in a log.
bool IsHolderName(std::string_view name);

// Nothing unless it is a certificate in PEM with a name and a role. Who signed it is not examined.
std::optional<Identity> IdentityOf(std::string_view certificate);

// One side's part in mutual TLS, all in PEM.
struct Credential {
  std::string authority;  // the certificate that the other side's must be signed with
  std::string certificate;
  std::string private_key;
};

// The names of a Credential's parts as files, in a folder and in messages.
inline constexpr const char* kAuthorityFile = "ca.crt";
inline constexpr const char* kCertificateFile = "tls.crt";
inline constexpr const char* kPrivateKeyFile = "tls.key";

// Throws, naming the file in `folder` that is at fault, if a peer would refuse the credential at `now`.
Identity VerifyCredential(const Credential& credential, const std::string& folder, CalendarTime now);

}  // namespace takt
