#include "gateway/http/web_server.h"

#include <civetweb.h>
#include <fmt/core.h>

#include <array>
#include <stdexcept>

namespace takt::gateway {

std::vector<std::string> WebRequest::Values(const char* name) const {
  std::vector<std::string> values;
  std::array<char, 512> value{};
  while (values.size() < 16 &&
         mg_get_var2(query.data(), query.size(), name, value.data(), value.size(), values.size()) >= 0) {
    values.emplace_back(value.data());
  }
  return values;
}

WebServer::WebServer(std::function<WebReply(const WebRequest&)> answer) : answer_(std::move(answer)) {
  mg_init_library(0);
  mg_callbacks callbacks{};
  callbacks.begin_request = Handle;
  const std::string longest_head = std::to_string(kLongestHead);
  std::array<const char*, 11> options{"listening_ports",
                                      "127.0.0.1:0",
                                      "num_threads",
                                      "8",
                                      "request_timeout_ms",
                                      "3000",
                                      "max_request_size",
                                      longest_head.c_str(),
                                      "tcp_nodelay",
                                      "1",
                                      nullptr};
  context_ = mg_start(&callbacks, this, options.data());
  if (context_ == nullptr)
    throw std::runtime_error("cannot start the web server; is the loopback interface up?");
}

WebServer::~WebServer() {
  mg_stop(context_);
  mg_exit_library();
}

std::uint16_t WebServer::port() const {
  mg_server_port port{};
  mg_get_server_ports(context_, 1, &port);
  return static_cast<std::uint16_t>(port.port);
}

int WebServer::Handle(mg_connection* connection) {
  const mg_request_info& request = *mg_get_request_info(connection);
  const std::string_view method = request.request_method;
  WebReply reply{.status = 405, .body = "Only GET and HEAD are served.\n"};
  try {
    if (method == "GET" || method == "HEAD") {
      reply = static_cast<WebServer*>(request.user_data)
                  ->answer_({request.local_uri != nullptr ? request.local_uri : "",
                             request.query_string != nullptr ? request.query_string : ""});
    }
  } catch (const std::exception& error) {
    reply = {.status = 500, .body = std::string(error.what()) + "\n"};
  }
  const std::string head = fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\nCache-Control: "
      "no-store\r\n"
      "Content-Security-Policy: default-src 'self'\r\nX-Content-Type-Options: nosniff\r\nConnection: "
      "close\r\n\r\n",
      reply.status, mg_get_response_code_text(connection, reply.status), reply.type, reply.body.size());
  mg_write(connection, head.data(), head.size());
  if (method != "HEAD") mg_write(connection, reply.body.data(), reply.body.size());
  return reply.status;
}

}  // namespace takt::gateway
