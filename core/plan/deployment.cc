#include "core/plan/deployment.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "core/value.h"

namespace takt {

Parsed<Endpoint> ParseEndpoint(std::string_view text, std::uint16_t default_port) {
  const std::size_t colon = text.find(':');
  Endpoint endpoint{std::string(text.substr(0, colon)), default_port};
  const auto in_host = [](unsigned char c) {
    return std::isalnum(c) != 0 || c == '.' || c == '-' || c == '_';
  };
  if (endpoint.host.empty() || !std::ranges::all_of(endpoint.host, in_host)) {
    return {std::nullopt,
            fmt::format("'{}' is not an IPv4 address or host name with an optional :port", text)};
  }
  if (colon != std::string_view::npos) {
    const std::int64_t port =
        ParseValue(Type::kDint, text.substr(colon + 1)).value.value_or(Value{-1}).integer();
    if (port < 0 || port > 65535)
      return {std::nullopt, fmt::format("the port in '{}' must be from 0 to 65535", text)};
    endpoint.port = static_cast<std::uint16_t>(port);
  }
  return {endpoint, {}};
}

Parsed<double> ParsePercent(std::string_view text) {
  if (text == "0") return {0.0, {}};
  if (text.ends_with('%')) {
    const std::optional<Value> number =
        ParseValue(Type::kLreal, text.substr(0, text.find_last_not_of(' ', text.size() - 2) + 1)).value;
    if (number && number->real() >= 0 && number->real() <= 100) return {number->real() / 100, {}};
  }
  return {std::nullopt, fmt::format("'{}' is not a percentage from 0% to 100%, such as 5%", text)};
}

}  // namespace takt
