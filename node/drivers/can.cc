// Signals in the frames of a SocketCAN interface, by their position or from a DBC file.
#include <fmt/core.h>
#include <net/if.h>

#include "node/drivers/can_link.h"
#include "node/link/linked_device.h"

namespace takt {

DeviceModel ReadCanDevice(Fields& fields, LoadContext& context) {
  const std::optional<std::string> interface = ReadText(fields.Required("interface"), fields.diagnostics());
  if (interface && (interface->empty() || interface->size() >= IFNAMSIZ ||
                    interface->find_first_of("/: \t") != std::string::npos))
    fields.Error("interface", "interface takes a name of up to 15 characters, such as can0");
  // Frames wake the link. Polling finds silence, and tries again what has failed.
  LinkPace pace{.timeout = fields.PositiveDuration("timeout").value_or(std::chrono::milliseconds(100)),
                .max_age = kUnlimited};
  if (pace.timeout > std::chrono::seconds(1)) fields.Error("timeout", "timeout can be at most 1s");
  ReadRewriteKey(fields, pace);
  const CanLayout layout = ReadCanLayout(fields, context, pace);

  std::set<CanId> ids;
  for (const CanChannel& place : layout.places) ids.insert(place.id);
  std::set<CanId> sent;
  for (const SentCanFrame& frame : layout.sent) sent.insert(frame.start.id);
  DeviceModel model;
  model.channels = layout.channels;
  // Two devices would undo each other's outputs with their start values.
  for (const CanId id : sent)
    model.resources.push_back(
        {.name = fmt::format("CAN frame {} on {}", id.ToString(), interface.value_or("")), .sole = true});
  for (const SentCanFrame& frame : layout.sent) model.together.push_back(frame.outputs);
  model.open = [layout, pace, interface, ids](const DeviceStart& /*start*/) {
    return OpenLink(layout.channels, pace,
                    {MakeCanLink(layout, pace, [interface, ids] { return OpenCanSocket(*interface, ids); })});
  };
  return model;
}

}  // namespace takt
