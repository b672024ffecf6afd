#include "gateway/node_finder.h"

#include "core/wire/frame.h"
#include "core/wire/frame_seal.h"

namespace takt::gateway {

NodeFinder::NodeFinder(const Plan& plan, const BusSettings& settings, const BusRoute& route,
                       std::optional<Duration> origin, std::vector<bool> sought, Gateway& gateway)
    : plan_(plan),
      keys_(settings.keys),
      origin_(origin),
      sought_(std::move(sought)),
      gateway_(gateway),
      receiver_(route),
      follower_(settings, route,
                [this](const BusRoute& next, BusPath path) { receiver_.Reroute(next, path); }),
      thread_([this](const std::stop_token& stop) { Run(stop); }) {}

// In batches, so that the bus's traffic costs few wake-ups. Every node sends several times a second.
void NodeFinder::Run(const std::stop_token& stop) {
  constexpr int kMostBatches = 256;
  while (!stop.stop_requested()) {
    follower_.Review();
    for (int batch = 0; batch < kMostBatches; ++batch) {
      const std::span<const Datagram> datagrams = receiver_.Receive();
      if (datagrams.empty()) break;
      for (const Datagram& datagram : datagrams) Note(datagram);
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
}

void NodeFinder::Note(const Datagram& datagram) {
  const std::optional<FrameHeader> header = DecodeHeader(datagram.bytes);
  if (!header || header->version != kFrameVersion || header->system != plan_.name) return;
  if (header->origin != origin_.value_or(header->origin) || header->api_port == 0 || header->api_port > 65535)
    return;
  const std::shared_ptr<const Plan> plan = gateway_.plan();
  const std::optional<Index> node = FindByName(plan->nodes, header->sender);
  const std::optional<Index> from_the_start = FindByName(plan_.nodes, header->sender);
  // A node that answers is kept, whoever else claims its name.
  if (!node || (from_the_start && !sought_[*from_the_start]) || gateway_.Hears(header->sender)) return;
  const std::optional<Endpoint>& stated = plan->nodes[*node].address;
  if (!keys_.empty() && !IsSealed(datagram.bytes, keys_)) return;
  gateway_.Locate(header->sender, {stated ? stated->host : datagram.source.Host(),
                                   static_cast<std::uint16_t>(header->api_port)});
}

}  // namespace takt::gateway
