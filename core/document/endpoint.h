#pragma once

#include "core/document/fields.h"
#include "core/plan/deployment.h"

namespace takt {

// `host` or `host:port`. As the readers of fields.h, these report what is wrong.
std::optional<Endpoint> ReadEndpointItem(const Item* item, std::uint16_t default_port,
                                         Diagnostics& diagnostics);
std::optional<Endpoint> ReadEndpoint(Fields& fields, std::string_view key, std::uint16_t default_port);

}  // namespace takt
