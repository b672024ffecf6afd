#include "sim/virtual_host.h"

namespace takt {

VirtualLink::VirtualLink(const VirtualHost& host, const Plan& plan, std::uint64_t incarnation)
    : host_(host), plan_(plan) {
  if (!host.around.key) return;
  const std::string_view name =
      host.sender < plan.nodes.size() ? plan.nodes[host.sender].name : kSyncMasterName;
  encoder_.emplace(plan, FrameHeader{.system = plan.name, .sender = name, .incarnation = incarnation});
}

void VirtualLink::Transmit(const FrameContent& content, std::size_t copies, Instant through) noexcept {
  Surroundings& around = host_.around;
  around.observer.Sent(plan_, host_.sender, around.now, content);
  const Instant leaves = around.now + (through - Now());
  if (encoder_) {
    around.bus.Carry(host_.sender, encoder_->Encode(content, 0, around.key), content.sent, copies, leaves);
  } else {
    around.bus.Carry(host_.sender, content, copies, leaves);
  }
}

}  // namespace takt
