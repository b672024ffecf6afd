#include "lib/platform/tcp_listener.h"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <memory>
#include <stdexcept>

namespace takt {

Descriptor ListenTcp(const Endpoint& endpoint, std::string_view remedy) {
  const auto failure = [&](std::string_view cause) {
    return std::runtime_error(fmt::format("cannot listen on {}: {}", endpoint.ToString(), cause));
  };
  const addrinfo hints{.ai_family = AF_INET, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error =
      ::getaddrinfo(endpoint.host.c_str(), std::to_string(endpoint.port).c_str(), &hints, &found);
  if (error != 0) throw failure(::gai_strerror(error));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> address(found, ::freeaddrinfo);

  Descriptor socket(
      Checked(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), "open a socket"));
  const int on = 1;  // a restarted service must not wait for its old connections to time out
  Checked(::setsockopt(socket.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on), "set SO_REUSEADDR");
  if (::bind(socket.get(), address->ai_addr, address->ai_addrlen) == 0 &&
      ::listen(socket.get(), SOMAXCONN) == 0) {
    return socket;
  }
  if (errno == EADDRINUSE) throw failure(fmt::format("the port is in use; {}", remedy));
  throw failure(errno == EADDRNOTAVAIL ? "that is not an address of this host" : ErrorText());
}

std::uint16_t LocalPort(const Descriptor& socket) {
  sockaddr_in address{};
  socklen_t size = sizeof address;
  Checked(::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size),
          "read a socket's address");
  return ntohs(address.sin_port);
}

}  // namespace takt
