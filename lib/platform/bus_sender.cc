#include "lib/platform/bus_sender.h"

#include <random>

namespace takt {
namespace {

constexpr std::size_t kDelayLineDatagrams = 1000;  // as netem

}  // namespace

std::uint64_t NewIncarnation() {
  std::random_device random;
  return std::uint64_t{random()} << 32U | random();
}

void BusSender::VersionLink::Transmit(const FrameContent& content, std::size_t copies,
                                      Instant /*through*/) noexcept {
  const std::string_view datagram = encoder_.Encode(content, sender_.api_port_, sender_.key_);
  sender_.frames_sent_.Add(1);
  for (; copies > 0; --copies) sender_.Send(datagram);
}

void BusSender::VersionLink::Dropped() noexcept {
  sender_.frames_sent_.Add(1);
  sender_.Count(ENOBUFS);
}

BusSender::BusSender(const Plan& plan, const FrameHeader& header, const BusRoute& route, const Clock& clock)
    : clock_(clock),
      header_(header),
      line_(kDelayLineDatagrams, LongestDatagram(plan)),
      sockets_(route, header.sender != kSyncMasterName),
      name_key_(SenderKey(header.system, Duration::zero(), header.sender)) {}

void BusSender::SealWith(std::span<const BusKey> keys) {
  if (!keys.empty()) key_ = keys.front();
}

// With the name in the seed, senders that are given one seed do not lose the same frames.
void BusSender::SetDelayLine(const Impairment& impairment, std::uint64_t seed) noexcept {
  line_.Set(impairment, seed ^ std::uint64_t{name_key_} << 32U);
}

void BusSender::Drain(Outbox& outbox, Clock& clock) noexcept {
  outbox.StopHeartbeats();
  outbox.SendFresh();
  const Instant limit = clock.Now() + std::chrono::seconds(1);
  std::array<pollfd, 1> none{};
  while (std::min(line_.Next(), outbox.NextDue()) <= limit) {
    clock.Wait(none, std::min(line_.Next(), outbox.NextDue()));
    outbox.SendDue(clock.Now());
    SendDelayed(clock.Now());
  }
}

void BusSender::Send(std::string_view datagram) {
  if (!line_.active()) {
    Count(sockets_.Send(datagram));
    return;
  }
  const Instant now = clock_.Now();
  Count(line_.Put(datagram, now) ? 0 : ENOBUFS);
  SendDelayed(now);
}

void BusSender::SendDelayed(Instant now) noexcept {
  while (line_.Next() <= now) Count(sockets_.Send(line_.Take()));
}

void BusSender::Count(int error) {
  if (error == 0) return;
  last_error_.Set(error);
  send_errors_.Add(1);
}

}  // namespace takt
