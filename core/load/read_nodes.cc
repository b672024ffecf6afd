#include <fmt/core.h>

#include <algorithm>

#include "core/devices/stand_in.h"
#include "core/digest.h"
#include "core/load/read_settings.h"
#include "core/load/sections.h"
#include "core/text.h"

namespace takt {
namespace {

std::optional<DeviceModel> ReadDeviceModel(Fields& fields, Draft& draft) {
  const std::optional<std::string> name = ReadText(fields.Required("driver"), draft.diagnostics);
  const auto& drivers = draft.context.catalog().drivers;
  const auto driver = name ? drivers.find(*name) : drivers.end();
  if (driver != drivers.end()) return driver->second(fields, draft.context);
  fields.Abandon();
  if (name) {
    std::vector<std::string> known;
    for (const auto& entry : drivers) known.push_back(entry.first);
    fields.Error("driver", fmt::format("unknown driver '{}'{}", *name, Suggest(*name, known)));
  }
  return std::nullopt;
}

void ReadStandIn(const Item& sim, DevicePlan& device, Draft& draft) {
  const std::size_t errors = draft.diagnostics.count();
  Fields fields(sim, fmt::format("the sim of device '{}'", device.name), draft.diagnostics);
  const std::optional<DeviceModel> model = ReadDeviceModel(fields, draft);
  if (!model || draft.diagnostics.count() != errors) return;
  if (!model->simulated)
    fields.Error("driver", "'sim' takes a simulated driver, such as state_space, st_plant or csv");
  for (const Channel& channel : model->channels) {
    // Such an input of the plant would stay zero, whatever the actors do.
    if (!channel.output || draft.broken_devices.back() || MatchChannel(channel, device.model) != kNoIndex)
      continue;
    draft.diagnostics.Error(
        sim.key_where,
        fmt::format("the sim of device '{}' takes '{}', which is no output of the device{}", device.name,
                    channel.name, Suggest(channel.name, NamesOf(device.model.channels))));
  }
  for (Index i = 0; i < device.model.channels.size(); ++i) {
    const Index match = MatchChannel(device.model.channels[i], *model);
    draft.channels[device.first_channel + i].simulated = match != kNoIndex;
    draft.channels[device.first_channel + i].simulates_events =
        match != kNoIndex && model->channels[match].raises_events;
  }
  device.stand_in = StandIn(device.model.channels, &*model);
}

std::uint64_t DeviceDigest(const Item& item, const LoadContext& context) {
  Digest digest = DigestOf(item, std::array<std::string, 1>{"sim"});
  for (const char* key : {"file", "dbc"}) {
    const Item* file = item.Find(key);
    if (file == nullptr) continue;
    const auto table = std::ranges::find(context.files(), context.ResolvePath(file->scalar.text, file->where),
                                         &SourceFile::path);
    if (table != context.files().end()) digest.Add(table->text);
  }
  return digest.value();
}

void CheckSharedResources(const DevicePlan& device, Draft& draft) {
  for (const DeviceResource& resource : device.model.resources) {
    if (resource.settings.empty()) continue;
    for (const Index index : draft.plan.nodes[device.node].devices) {
      const DevicePlan& other = draft.plan.devices[index];
      const auto same = std::ranges::find(other.model.resources, resource.name, &DeviceResource::name);
      if (same == other.model.resources.end() || same->settings == resource.settings) continue;
      draft.diagnostics.Error(
          device.where,
          fmt::format("device '{}' uses {} with {}, and device '{}' with {}; they must agree", device.name,
                      resource.name, resource.settings, other.name, same->settings));
      return;
    }
  }
}

void ReadDevice(const Item& item, Index node, Draft& draft) {
  Plan& plan = draft.plan;
  CheckExpressionName(item.key, item.key_where, draft.diagnostics);
  if (const auto other = draft.device_names.Find(item.key)) {
    draft.diagnostics.Error(
        item.key_where,
        fmt::format("there is already a device '{}', at {}; device names are unique in the system", item.key,
                    draft.diagnostics.Place(plan.devices[*other].where)));
  } else if (draft.signal_names.Find(item.key)) {
    draft.diagnostics.Error(item.key_where,
                            fmt::format("'{}' is the name of a signal too; rename one of them", item.key));
  }
  const auto index = static_cast<Index>(plan.devices.size());
  const std::size_t errors = draft.diagnostics.count();
  Fields fields(item, fmt::format("device '{}'", item.key), draft.diagnostics);
  DevicePlan device{.name = item.key,
                    .where = item.key_where,
                    .node = node,
                    .first_channel = static_cast<Index>(plan.channels.size())};
  device.model = ReadDeviceModel(fields, draft).value_or(DeviceModel{});
  device.digest = DeviceDigest(item, draft.context);
  draft.broken_devices.push_back(draft.diagnostics.count() != errors);
  if (!draft.broken_devices.back()) CheckSharedResources(device, draft);
  if (const Item* driver = item.Find("driver")) device.driver = driver->scalar.text;
  for (const Channel& channel : device.model.channels) {
    const auto in_device = static_cast<Index>(plan.channels.size()) - device.first_channel;
    plan.channels.push_back({item.key + "." + channel.name, channel.type, channel.output,
                             channel.raises_events, index, in_device});
  }
  draft.channels.resize(plan.channels.size());
  if (const Item* sim = fields.Optional("sim")) {
    ReadStandIn(*sim, device, draft);
  } else if (device.model.simulated) {
    device.stand_in = device.model;
  }
  draft.device_names.Add(item.key);
  plan.nodes[node].devices.push_back(index);
  plan.devices.push_back(std::move(device));
}

}  // namespace

void ReadNodes(const Item* section, Draft& draft) {
  for (const Item& item : ReadMap(section, draft.diagnostics)) {
    CheckLabel(item.key, item.key_where, draft.diagnostics);
    if (item.key == "sync-master")
      draft.diagnostics.Error(item.key_where, "'sync-master' is the sync master's name on the bus");
    const auto index = static_cast<Index>(draft.plan.nodes.size());
    draft.node_names.Add(item.key);
    NodePlan& node = draft.plan.nodes.emplace_back(NodePlan{.name = item.key, .clock = draft.plan.clock});
    Fields fields(item, fmt::format("node '{}'", item.key), draft.diagnostics);
    ReadNodeSettings(fields, node);
    for (const Item& device : ReadMap(fields.Optional("devices"), draft.diagnostics))
      ReadDevice(device, index, draft);
  }
  if (section != nullptr && section->children.empty() && !section->is_scalar()) {
    draft.diagnostics.Error(section->key_where, "a system needs a node");
  }
}

}  // namespace takt
