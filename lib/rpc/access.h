// Who may call what.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "lib/keys/credential.h"

namespace takt {

// What a call does to the system. A viewer may only read.
enum class Access : std::uint8_t { kChange, kRead };

struct Visit {
  std::string address;                    // "10.0.0.7:51234"
  std::optional<Identity> holder;         // of the certificate that TLS has verified
  std::optional<std::string> speaks_for;  // the caller of a call that is passed on
};

// For the log: "alice (operator) at 10.0.0.7:51234", and then " via 10.0.0.2:40000" if a service passed it
// on.
std::string CallerOf(const Visit& visit);

// Why the call is refused, for its caller. Empty if it may go on.
std::string RefusalOf(const Visit& visit, Access access, CalendarTime now);

}  // namespace takt
