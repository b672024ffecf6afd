#include <fmt/core.h>

#include <algorithm>

#include "core/devices/stand_in.h"
#include "core/digest.h"
#include "core/load/read_settings.h"
#include "core/load/sections.h"
#include "core/load_budget.h"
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

// The `sim` of a device: a plant, or the name of the device whose plant it shares.
struct SimKey {
  Index device = 0;
  const Item* item = nullptr;
};

void NoteSimulatedChannels(const DevicePlan& device, const DeviceModel& plant, bool with_events,
                           Draft& draft) {
  for (Index i = 0; i < device.model.channels.size(); ++i) {
    const Index match = MatchChannel(device.model.channels[i], plant);
    draft.channels[device.first_channel + i].simulated = match != kNoIndex;
    draft.channels[device.first_channel + i].simulates_events =
        with_events && match != kNoIndex && plant.channels[match].raises_events;
  }
}

// Returns its channels that the plant has. `served` gets them too.
std::vector<Channel> JoinPlant(const SimKey& sim, const DeviceModel& plant, DeviceModel& served,
                               Draft& draft) {
  DevicePlan& device = draft.plan.devices[sim.device];
  std::vector<Channel> joined;
  for (const Channel& channel : device.model.channels) {
    if (MatchChannel(channel, plant) == kNoIndex) continue;
    if (MatchChannel(channel, served) != kNoIndex) {
      draft.diagnostics.Error(
          sim.item->where,
          fmt::format("two devices that share this plant have a channel '{}'; rename one", channel.name));
    }
    joined.push_back(channel);
    served.channels.push_back(channel);
  }
  NoteSimulatedChannels(device, plant, false, draft);
  device.stand_in = DeviceModel{.channels = device.model.channels, .simulated = true};
  device.stand_in->resources = {{sim.item->scalar.text}};
  return joined;
}

void ReadStandIn(const SimKey& sim, const std::vector<SimKey>& others, Draft& draft) {
  DevicePlan& device = draft.plan.devices[sim.device];
  const std::size_t errors = draft.diagnostics.count();
  Fields fields(*sim.item, fmt::format("the sim of device '{}'", device.name), draft.diagnostics);
  const std::optional<DeviceModel> model = ReadDeviceModel(fields, draft);
  if (!model || draft.diagnostics.count() != errors) return;
  if (!model->simulated)
    fields.Error("driver", "'sim' takes a simulated driver, such as state_space, st_plant or csv");
  DeviceModel served{.channels = device.model.channels};
  std::vector<Channel> joined;
  bool broken = draft.broken_devices[sim.device];
  for (const SimKey& other : others) {
    if (other.item->scalar.text != device.name) continue;
    std::ranges::copy(JoinPlant(other, *model, served, draft), std::back_inserter(joined));
    broken = broken || draft.broken_devices[other.device];
  }
  for (const Channel& channel : model->channels) {
    // Such an input of the plant would stay zero, whatever the actors do.
    if (!channel.output || broken || MatchChannel(channel, served) != kNoIndex) continue;
    draft.diagnostics.Error(
        sim.item->key_where,
        fmt::format("the sim of device '{}' takes '{}', which is no output of the device{}", device.name,
                    channel.name, Suggest(channel.name, NamesOf(served.channels))));
  }
  NoteSimulatedChannels(device, *model, true, draft);
  device.stand_in = StandIn(device.model.channels, &*model, joined);
  device.stand_in->resources = {{device.name}};
}

// Of one node. A stand-in's resource is its plant, under the name of the device that describes it.
void ReadStandIns(const std::vector<SimKey>& sims, Draft& draft) {
  std::vector<SimKey> sharing;
  std::vector<std::string> owners;
  for (const SimKey& sim : sims) {
    if (sim.item->is_scalar()) {
      sharing.push_back(sim);
    } else {
      owners.push_back(draft.plan.devices[sim.device].name);
    }
  }
  for (const SimKey& sim : sims) {
    const std::string& name = sim.item->scalar.text;
    if (!sim.item->is_scalar()) {
      LoadBudget::ChargeSearch(sharing.size(), sim.item->where);
      ReadStandIn(sim, sharing, draft);
      continue;
    }
    LoadBudget::ChargeSearch(owners.size(), sim.item->where);
    if (std::ranges::count(owners, name) > 0) continue;
    draft.diagnostics.Error(
        sim.item->where,
        fmt::format(
            "'sim' takes a map with a driver, or the name of a device on this node whose 'sim' is one{}",
            Suggest(name, owners)));
  }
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
    if (resource.settings.empty() && !resource.sole) continue;
    for (const Index index : draft.plan.nodes[device.node].devices) {
      const DevicePlan& other = draft.plan.devices[index];
      const auto same = std::ranges::find(other.model.resources, resource.name, &DeviceResource::name);
      if (same == other.model.resources.end() ||
          (!resource.sole && (same->settings.empty() || same->settings == resource.settings)))
        continue;
      draft.diagnostics.Error(
          device.where,
          resource.sole
              ? fmt::format("the devices '{}' and '{}' both use {}, and only one can", other.name,
                            device.name, resource.name)
              : fmt::format("device '{}' uses {} with {}, and device '{}' with {}; they must agree",
                            device.name, resource.name, resource.settings, other.name, same->settings));
      return;
    }
  }
}

void ReadDevice(const Item& item, Index node, std::vector<SimKey>& sims, Draft& draft) {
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
    sims.push_back({index, sim});
  } else if (device.model.simulated) {
    device.stand_in = device.model;
    device.stand_in->resources.clear();
  }
  draft.device_names.Add(item.key);
  plan.nodes[node].devices.push_back(index);
  plan.devices.push_back(std::move(device));
}

}  // namespace

void CheckOutputsSentTogether(Draft& draft) {
  const Plan& plan = draft.plan;
  for (const DevicePlan& device : plan.devices) {
    const auto channel = [&](Index own) -> const ChannelPlan& {
      return plan.channels[device.first_channel + own];
    };
    for (const std::vector<Index>& outputs : device.model.together) {
      const auto driven = std::ranges::find(outputs, true, [&](Index own) { return channel(own).driven; });
      const auto idle = std::ranges::find(outputs, false, [&](Index own) { return channel(own).driven; });
      if (driven == outputs.end() || idle == outputs.end()) continue;
      draft.diagnostics.Error(
          device.where,
          fmt::format("'{}' is sent together with '{}', which no actor writes; write that too, or "
                      "take it out of the device",
                      channel(*driven).name, channel(*idle).name));
    }
  }
}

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
    std::vector<SimKey> sims;
    for (const Item& device : ReadMap(fields.Optional("devices"), draft.diagnostics))
      ReadDevice(device, index, sims, draft);
    ReadStandIns(sims, draft);
  }
  if (section != nullptr && section->children.empty() && !section->is_scalar()) {
    draft.diagnostics.Error(section->key_where, "a system needs a node");
  }
}

}  // namespace takt
