#include "core/document/endpoint.h"

namespace takt {

std::optional<Endpoint> ReadEndpointItem(const Item* item, std::uint16_t default_port,
                                         Diagnostics& diagnostics) {
  const std::optional<std::string> text = ReadText(item, diagnostics);
  if (!text) return std::nullopt;
  const Parsed<Endpoint> endpoint = ParseEndpoint(*text, default_port);
  if (!endpoint.value) diagnostics.Error(item->where, endpoint.error);
  return endpoint.value;
}

std::optional<Endpoint> ReadEndpoint(Fields& fields, std::string_view key, std::uint16_t default_port) {
  return ReadEndpointItem(fields.Optional(key), default_port, fields.diagnostics());
}

}  // namespace takt
