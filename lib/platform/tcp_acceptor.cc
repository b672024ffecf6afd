#include "lib/platform/tcp_acceptor.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>

namespace takt {

TcpAcceptor::TcpAcceptor(Descriptor listener, std::function<void(Descriptor)> take)
    : listener_(std::move(listener)),
      take_(std::move(take)),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void TcpAcceptor::Run(const std::stop_token& stop) {
  const std::stop_callback wake(stop, [this] { stop_bell_.Ring(); });
  std::array<pollfd, 2> watched{{{listener_.get(), POLLIN, 0}, {stop_bell_.descriptor(), POLLIN, 0}}};
  while (!stop.stop_requested()) {
    Descriptor connection(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (connection) {
      const int on = 1;
      ::setsockopt(connection.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);  // only speed depends on it
      take_(std::move(connection));
    } else if (errno == EAGAIN) {
      ::poll(watched.data(), watched.size(), -1);
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(50));  // out of descriptors, most likely
    }
  }
}

}  // namespace takt
