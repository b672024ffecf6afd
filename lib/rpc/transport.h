#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "core/plan/deployment.h"
#include "lib/platform/descriptor.h"

namespace takt {

class Control;
struct Credential;

// From now on this process's new clients and servers use mutual TLS, and its servers judge each call by the
// caller's role. Until then they use none, and anyone may call anything.
void UseCredential(const Credential& credential);
// Otherwise a server without a credential listens on loopback alone.
void AllowInsecureServers();

// A client of the node or gateway at `address`. It connects on first use, and every call has a deadline:
// `timeout`, or an hour for a stream. A service passes on the `caller` of a call's context.
std::unique_ptr<Control> Connect(const Endpoint& address, Duration timeout = std::chrono::seconds(5));

// Serves a Control over gRPC, with the standard health and reflection services.
class ControlServer {
 public:
  // Throws a plain message if it cannot listen.
  ControlServer(Control& control, const Endpoint& listen);
  // Serves only the connections that Adopt is given.
  explicit ControlServer(Control& control);
  // Gives open calls half a second, and then cancels them.
  ~ControlServer();
  ControlServer(const ControlServer&) = delete;
  ControlServer& operator=(const ControlServer&) = delete;

  std::uint16_t port() const;
  // Listens at `host` too, with the same port, in place of the host of the last call. Throws if it cannot.
  void MoveTo(const std::string& host);
  void Adopt(Descriptor connection);  // a non-blocking socket from which nothing was read

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace takt
