#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

struct mg_context;
struct mg_connection;

namespace takt::gateway {

struct WebRequest {
  std::string path;
  std::string query;

  std::vector<std::string> Values(const char* name) const;  // decoded, at most 16
};

struct WebReply {
  int status = 200;
  std::string_view type = "text/plain; charset=utf-8";
  std::string body;
};

// Answers GET and HEAD on a free port of 127.0.0.1, from a few threads of its own.
class WebServer {
 public:
  static constexpr std::size_t kLongestHead = 16384;  // of a request, in bytes

  explicit WebServer(std::function<WebReply(const WebRequest&)> answer);
  ~WebServer();
  WebServer(const WebServer&) = delete;
  WebServer& operator=(const WebServer&) = delete;

  std::uint16_t port() const;

 private:
  static int Handle(mg_connection* connection);

  std::function<WebReply(const WebRequest&)> answer_;
  mg_context* context_ = nullptr;
};

}  // namespace takt::gateway
