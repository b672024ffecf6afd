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

BusSender::BusSender(const Plan& plan, const FrameHeader& header, const BusRoute& route, const Clock& clock)
    : clock_(clock),
      framing_(std::make_unique<Framing>(plan, header)),
      copies_(plan.bus.copies),
      line_(kDelayLineDatagrams, LongestDatagram(plan)),
      sockets_(route, header.sender != kSyncMasterName),
      key_(SenderKey(header.system, Duration::zero(), header.sender)),
      heartbeat_(clock.Now()) {}

BusSender::Framing::Framing(const Plan& plan, const FrameHeader& header)
    : encoder(plan, header), quiet(LongestQuiet(plan, header.sender)) {
  if (plan.bus.round && !(header.sender == kSyncMasterName && plan.transactions.empty()))
    slot.emplace(plan.bus, header.sender, LongestDatagram(plan));
}

void BusSender::SealWith(std::span<const BusKey> keys) {
  if (!keys.empty()) framing_->encoder.SealWith(keys.front());
}

void BusSender::Exchange(std::unique_ptr<Framing>& framing) noexcept {
  Flush();
  framing->encoder.Continue(framing_->encoder);
  if (framing->slot && framing_->slot) framing_->slot->MoveTo(*framing->slot);
  framing_.swap(framing);
  slot_due_ = framing_->slot ? framing_->slot->Next(clock_.Now()) : kNever;
}

// With the name in the seed, senders that are given one seed do not lose the same frames.
void BusSender::SetDelayLine(const Impairment& impairment, std::uint64_t seed) noexcept {
  line_.Set(impairment, seed ^ std::uint64_t{key_} << 32U);
}

void BusSender::Add(Index signal, const SignalStamp& stamp, std::span<const Value> values) noexcept {
  while (!framing_->encoder.Add(signal, stamp, values)) SendFrame();
}

void BusSender::Add(const Announcement& announcement) noexcept {
  while (!framing_->encoder.Add(announcement)) SendFrame();
}

void BusSender::Flush() noexcept {
  if (!framing_->encoder.empty()) SendFrame();
}

void BusSender::SendDue(Instant now) noexcept {
  if (now >= slot_due_) SendInSlot();
  SendDelayed(now);
  if (now >= heartbeat_) SendFrame();
}

void BusSender::Drain(Clock& clock) noexcept {
  Flush();
  const Instant limit = clock.Now() + std::chrono::seconds(1);
  std::array<pollfd, 1> none{};
  while (std::min(line_.Next(), slot_due_) <= limit) {
    clock.Wait(none, std::min(line_.Next(), slot_due_));
    if (framing_->slot) SendInSlot();
    SendDelayed(clock.Now());
  }
}

void BusSender::ClockStepped(Duration by) noexcept {
  line_.ClockStepped(by);
  heartbeat_ += by;
  if (!framing_->slot) return;
  framing_->slot->ClockStepped();
  slot_due_ = framing_->slot->Next(clock_.Now());
}

void BusSender::SendFrame() {
  const Instant now = clock_.Now();
  const std::string_view datagram = framing_->encoder.Finish(now);
  heartbeat_ = now + framing_->quiet;
  frames_sent_.Add(1);
  if (!framing_->slot) {
    Transmit(datagram, now);
    return;
  }
  Count(framing_->slot->Put(datagram) ? 0 : ENOBUFS);
  SendInSlot();
}

// The clock is read anew for each, since after a late wake-up the slot may be over.
void BusSender::SendInSlot() {
  for (Instant now = clock_.Now(); (slot_due_ = framing_->slot->Next(now)) == now; now = clock_.Now())
    Transmit(framing_->slot->Take(now), now);
}

void BusSender::Transmit(std::string_view datagram, Instant now) {
  for (std::size_t copy = 0; copy < copies_; ++copy) {
    if (line_.active()) {
      Count(line_.Put(datagram, now) ? 0 : ENOBUFS);
      SendDelayed(now);
    } else {
      Count(sockets_.Send(datagram));
    }
  }
}

void BusSender::SendDelayed(Instant now) {
  while (line_.Next() <= now) Count(sockets_.Send(line_.Take()));
}

void BusSender::Count(int error) {
  if (error == 0) return;
  last_error_.Set(error);
  send_errors_.Add(1);
}

}  // namespace takt
