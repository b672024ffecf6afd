#include "node/realtime/bus_intake.h"

namespace takt {

BusIntake::BusIntake(const Plan& plan, FrameDecoder& decoder, const FrameHeader& own, const BusRoute& route,
                     const Clock& clock, Consumer& consumer)
    : clock_(clock),
      consumer_(consumer),
      origin_(own.origin),
      incarnation_(own.incarnation),
      decoder_(&decoder),
      route_(route),
      // With room for the frames of a sender whose file gives a larger MTU.
      socket_(route, std::max<std::size_t>(LongestDatagram(plan), 9216)) {
  Ignore(decoder.UnreadSenders());
  NoteSecondSubnet(route);
}

void BusIntake::Reroute(const BusRoute& route, BusPath path) {
  NoteSecondSubnet(route);
  socket_.Reroute(route, path);
}

void BusIntake::NoteSecondSubnet(const BusRoute& route) {
  if (route.second) second_subnet_.Set(std::uint64_t{route.second->source} << 32U | route.second->netmask);
}

bool BusIntake::OnSecondPath(std::uint32_t host) const noexcept {
  const std::uint64_t subnet = second_subnet_.get();
  return route_.second && ((host ^ subnet >> 32U) & static_cast<std::uint32_t>(subnet)) == 0;
}

void BusIntake::Drain(Instant now) noexcept {
  // A stall of the host in the middle of a batch is not the datagrams' doing.
  constexpr Duration kMostForOne = std::chrono::microseconds(20);
  for (Instant began = now; began >= budget_.PausedUntil();) {
    const std::span<const Datagram> batch = socket_.Receive();
    if (batch.empty()) return;
    received_ = clock_.Now();
    int useless = 0;
    for (const Datagram& datagram : batch) {
      arrived_ = std::min(kOrigin + (datagram.arrived - origin_), received_);
      source_ = datagram.source;
      useful_ = false;
      consumer_.Arriving(received_, arrived_);
      const bool on_second = OnSecondPath(source_.host);
      by_path_[on_second ? 1 : 0].Add(1);
      decoder_->Read(datagram.bytes, arrived_, *this, on_second ? 0 : source_.host);
      if (!useful_) ++useless;
    }
    if (useless > 0) {
      const Instant ended = clock_.Now();
      budget_.Spend(ended, std::min((ended - began) / std::ssize(batch), kMostForOne) * useless);
    }
    if (batch.size() < UdpReceiver::kBatch || arrived_ > now) return;
    began = clock_.Now();
  }
}

void BusIntake::ClockStepped(Duration by) noexcept {
  budget_.ClockStepped(by);
  decoder_->ClockStepped(by);
}

std::vector<PathStatus> BusIntake::Paths() const {
  if (!route_.second) return {};
  return {{route_.interface, by_path_[0].get()}, {route_.second->interface, by_path_[1].get()}};
}

void BusIntake::Take(const Stimulus& stimulus) noexcept {
  useful_ = true;
  consumer_.Arrived(received_, arrived_, stimulus);
}

void BusIntake::Refused(const Refusal& refusal) noexcept { complaints_.Push({refusal, source_}); }

std::vector<std::string> BusIntake::TakeRefusals() {
  std::vector<std::string> lines;
  for (; complaints_.Front() != nullptr; complaints_.Pop()) {
    lines.push_back(complaints_.Front()->refusal.Describe(complaints_.Front()->source.Host()));
  }
  return lines;
}

}  // namespace takt
