// The folders of `takt keygen`. Each below the top one is whole, and goes to its holder as it is:
//
//   authority/                ca.crt ca.key
//   service/                  ca.crt tls.crt tls.key bus.key
//   operator/ viewer/ NAME/   ca.crt tls.crt tls.key
//
// Failures throw, with the path, the cause and the remedy. These files are never read through an
// Environment, since what that reads goes into recordings.
#pragma once

#include <string>

#include "lib/keys/bus_key_ring.h"
#include "lib/keys/credential.h"

namespace takt {

// `top` may exist, but not with keys in it.
void MakeKeys(const std::string& top);
// Returns the new folder.
std::string AddHolder(const std::string& top, const Identity& holder);

std::string BusKeyPath(const std::string& folder);
BusKeyRing ReadBusKeys(const std::string& path);

struct ServiceKeys {
  Credential credential;
  BusKeyRing bus;
};

// These and BusKeyPath take a holder's folder, or the top one, which stands for service/ or for operator/.
ServiceKeys ReadServiceKeys(const std::string& folder);
Credential ReadClientKeys(const std::string& folder);

}  // namespace takt
