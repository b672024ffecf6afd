#pragma once

#include <string>

#include "lib/keys/credential.h"

namespace takt {

// The certificate authority of one system, in PEM. Its certificates are valid from 1970 on, since a host
// without a battery clock boots in the past.
struct Authority {
  std::string certificate;
  std::string private_key;
};

Authority MakeAuthority();

// Only a service's credential is good for a server. Throws if the authority is damaged.
Credential Issue(const Authority& authority, const Identity& holder);

}  // namespace takt
