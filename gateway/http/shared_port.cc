#include "gateway/http/shared_port.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <vector>

#include "gateway/http/web_server.h"

namespace takt::gateway {
namespace {

constexpr std::size_t kMostVisitors = 256;
constexpr std::chrono::seconds kLongestSilence{10};

bool WouldBlock() { return errno == EAGAIN || errno == EINTR; }

void SendWithoutDelay(const Descriptor& socket) {
  const int on = 1;
  ::setsockopt(socket.get(), IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);  // only speed depends on it
}

// Moves what it can from one socket to the other, through `held`. False if either has failed.
bool PassBytes(const Descriptor& from, const Descriptor& to, std::string& held, bool& ended) {
  if (held.empty() && !ended) {
    std::array<char, 1 << 16> bytes;
    const ssize_t got = ::recv(from.get(), bytes.data(), bytes.size(), 0);
    if (got < 0) return WouldBlock();
    held.assign(bytes.data(), static_cast<std::size_t>(got));
    ended = got == 0;
  }
  if (held.empty()) return true;
  const ssize_t sent = ::send(to.get(), held.data(), held.size(), MSG_NOSIGNAL);
  if (sent < 0) return WouldBlock();
  held.erase(0, static_cast<std::size_t>(sent));
  return true;
}

bool HasWholeHead(std::string_view request) {
  const std::string_view head = request.substr(0, WebServer::kLongestHead);
  return head.find("\n\r\n") != std::string_view::npos || head.find("\n\n") != std::string_view::npos;
}

void RefuseLongHead(const Descriptor& client) {
  const std::string reply =
      "HTTP/1.1 431 Request Header Fields Too Large\r\nContent-Type: text/plain\r\nConnection: close\r\n\r\n"
      "A request's line and headers can have at most " +
      std::to_string(WebServer::kLongestHead) + " bytes.\n";
  ::send(client.get(), reply.data(), reply.size(), MSG_NOSIGNAL);
}

pollfd WaitFor(const Descriptor& socket, bool to_read, bool to_write) {
  const int events = (to_read ? POLLIN : 0) | (to_write ? POLLOUT : 0);
  return {events == 0 ? -1 : socket.get(), static_cast<short>(events), 0};
}

}  // namespace

SharedPort::SharedPort(Descriptor listener, std::uint16_t web_port, std::function<void(Descriptor)> to_grpc)
    : listener_(std::move(listener)),
      web_port_(web_port),
      to_grpc_(std::move(to_grpc)),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

void SharedPort::Run(const std::stop_token& stop) {
  std::vector<pollfd> polled;
  while (!stop.stop_requested()) {
    polled = {WaitFor(listener_, true, false)};
    for (const Visitor& v : visitors_) {
      polled.push_back(
          WaitFor(v.client, (!v.web || v.request.empty()) && !v.request_ended, !v.reply.empty()));
      polled.push_back(WaitFor(v.web, v.reply.empty() && !v.reply_ended, !v.request.empty()));
    }
    if (::poll(polled.data(), polled.size(), 100) < 0) continue;
    const auto now = std::chrono::steady_clock::now();
    std::size_t place = 1;
    for (auto visitor = visitors_.begin(); visitor != visitors_.end(); place += 2) {
      bool stays = now - visitor->active < kLongestSilence;
      const bool stirred = polled[place].revents != 0 || polled[place + 1].revents != 0;
      if (stirred && visitor->web) {
        visitor->active = now;
        stays = Relay(*visitor);
      } else if (stirred && stays) {
        stays = Direct(*visitor);
      }
      visitor = stays ? std::next(visitor) : visitors_.erase(visitor);
    }
    if (polled[0].revents != 0) Accept();
  }
}

void SharedPort::Accept() {
  Descriptor client(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
  if (!client) {
    if (!WouldBlock()) std::this_thread::sleep_for(std::chrono::milliseconds(50));  // out of descriptors
    return;
  }
  SendWithoutDelay(client);
  if (visitors_.size() >= kMostVisitors)
    visitors_.erase(std::ranges::min_element(visitors_, {}, &Visitor::active));
  visitors_.push_back({.client = std::move(client), .active = std::chrono::steady_clock::now()});
}

bool SharedPort::Direct(Visitor& visitor) {
  if (visitor.request.empty()) {
    std::array<char, 2> first{};
    const ssize_t got = ::recv(visitor.client.get(), first.data(), first.size(), MSG_PEEK);
    if (got <= 0) return got < 0 && WouldBlock();
    // HTTP/2 opens with "PRI", and TLS with a handshake record.
    if (first == std::array{'P', 'R'} || first[0] == '\x16') {
      to_grpc_(std::move(visitor.client));
      return false;
    }
  }
  // A slow client waits here, where it costs little, and not on one of the web server's few threads.
  std::array<char, 4096> bytes;
  const ssize_t got = ::recv(visitor.client.get(), bytes.data(), bytes.size(), 0);
  if (got <= 0) return got < 0 && WouldBlock();
  visitor.request.append(bytes.data(), static_cast<std::size_t>(got));
  if (!HasWholeHead(visitor.request)) {
    if (visitor.request.size() < WebServer::kLongestHead) return true;
    RefuseLongHead(visitor.client);
    return false;
  }
  visitor.web = Descriptor(::socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!visitor.web) return false;
  SendWithoutDelay(visitor.web);
  const sockaddr_in web{AF_INET, htons(web_port_), {htonl(INADDR_LOOPBACK)}};
  return ::connect(visitor.web.get(), reinterpret_cast<const sockaddr*>(&web), sizeof web) == 0 ||
         errno == EINPROGRESS;
}

bool SharedPort::Relay(Visitor& visitor) {
  const bool was_ended = visitor.request_ended;
  if (!PassBytes(visitor.client, visitor.web, visitor.request, visitor.request_ended)) {
    // The web server may have refused a request half-way, and its answer is still to be passed on.
    visitor.request.clear();
    visitor.request_ended = true;
  }
  if (visitor.request_ended && !was_ended) ::shutdown(visitor.web.get(), SHUT_WR);
  return PassBytes(visitor.web, visitor.client, visitor.reply, visitor.reply_ended) && !visitor.reply_ended;
}

}  // namespace takt::gateway
