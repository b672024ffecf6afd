#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "core/executive/executive.h"
#include "core/wire/frame_decoder.h"
#include "sim/stand_ins.h"
#include "sim/virtual_core.h"
#include "sim/virtual_host.h"

namespace takt {

// One run of `takt node`: an executive on a simulated core. It acts at the World's present instant, and the
// instants that it gives are true time.
class VirtualNode final : private FrameDecoder::Listener {
 public:
  // The arguments must outlive it. Throws if a device that is read has nothing to stand in for it.
  VirtualNode(const VirtualHost& host, StandIns& stand_ins, const Plan& plan);
  ~VirtualNode() override;
  VirtualNode(const VirtualNode&) = delete;
  VirtualNode& operator=(const VirtualNode&) = delete;

  // While it is stalled these four wait for it.
  void Receive(const VirtualBus::Datagram& datagram);
  void Command(const Stimulus& stimulus);
  void ClockStepped(Duration by) { unnoticed_step_ += by; }
  // `at` is by its clock.
  void Stage(const Plan& plan, Instant at);
  void Stall(Duration length);
  bool Stalled() const { return host_.around.now < stalled_until_; }

  // When a body starts or ends, a device raises an event, or a datagram is to leave.
  Instant NextWork() const;
  void Work();
  Instant NextTick() const;
  void Tick();
  bool Finished() const { return executive().kernel().Finished(); }

  std::span<const Value> Memory(Index actor) const { return executive().kernel().Memory(actor); }
  // Reads a channel as it is at `at`, and leaves its device as it was.
  std::optional<Value> Peek(Index channel, Instant at);

  void Transfer(Archive& archive);
  // Nothing is due by now.
  void ForgetThePast();

 private:
  class Version;
  struct Waiting {
    Instant arrived;  // by its clock
    VirtualBus::Datagram datagram;
  };

  Executive& executive() const;
  bool HasBacklog() const;
  Instant NotBeforeItWakes(Instant truly) const;
  void Wake();
  void TakeBacklog();
  void Read(const VirtualBus::Datagram& datagram, Instant arrived);
  void Tell(const Stimulus& stimulus) { executive().Tell(now_, stimulus); }
  void RunBodies();
  bool SwitchIfPaused();

  void Take(const Stimulus& stimulus) noexcept override { Tell(stimulus); }
  void Refused(const Refusal& /*refusal*/) noexcept override {}

  const VirtualHost& host_;
  StandIns& stand_ins_;
  std::uint64_t incarnation_;
  Instant now_;  // by its clock, when it last woke
  std::unique_ptr<Version> running_;
  std::unique_ptr<Version> staged_;
  Instant switch_at_ = kNever;
  VirtualCore core_;
  Instant stalled_until_ = kLongAgo;
  Duration unnoticed_step_{};
  std::vector<Waiting> inbox_;
  std::vector<Stimulus> commands_;
  std::vector<std::byte> before_peek_;
};

}  // namespace takt
