#include "core/devices/channel_map.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/load_budget.h"

namespace takt {
namespace {

Item LongFormOfChannel(const Item& entry, std::string_view short_key) {
  if (!entry.is_scalar()) return entry;
  Item map{.kind = Item::Kind::kMap, .where = entry.where, .key = entry.key, .key_where = entry.key_where};
  map.children.emplace_back(entry).key = short_key;
  return map;
}

}  // namespace

std::vector<Channel> ReadChannelMaps(Fields& device, std::string_view short_key,
                                     const std::function<void(Fields&, Channel&)>& describe) {
  Diagnostics& diagnostics = device.diagnostics();
  const std::size_t errors = diagnostics.count();
  std::vector<Channel> channels;
  for (const bool output : {false, true}) {
    for (const Item& entry : ReadMap(device.Optional(output ? "write" : "read"), diagnostics)) {
      CheckIdentifier(entry.key, entry.key_where, diagnostics);
      LoadBudget::ChargeSearch(channels.size(), entry.key_where);
      if (std::ranges::find(channels, entry.key, &Channel::name) != channels.end()) {
        diagnostics.Error(entry.key_where,
                          fmt::format("{} has two channels named '{}'", device.subject(), entry.key));
      }
      const Item keys = LongFormOfChannel(entry, short_key);
      Fields fields(keys, fmt::format("channel '{}'", entry.key), diagnostics);
      describe(fields, channels.emplace_back(Channel{.name = entry.key, .output = output}));
    }
  }
  if (channels.empty() && diagnostics.count() == errors)
    diagnostics.Error(device.where(),
                      fmt::format("{} needs channels under 'read' or 'write'", device.subject()));
  return channels;
}

}  // namespace takt
