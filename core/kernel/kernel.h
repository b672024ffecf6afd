#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "core/kernel/host.h"
#include "core/kernel/journal.h"
#include "core/kernel/stimulus.h"
#include "core/plan/plan.h"

namespace takt {

struct Succession;

// One node's timing semantics as a state machine. It reads no clock and, once constructed, never allocates.
// One thread makes all calls but RunBody.
class Kernel {
 public:
  // The arguments must outlive the kernel.
  Kernel(const Plan& plan, Index node, Host& host, Journal* journal = nullptr);
  ~Kernel();
  Kernel(const Kernel&) = delete;
  Kernel& operator=(const Kernel&) = delete;

  // First does what was due before the stimulus happened, then takes it in. What is due exactly at `now`
  // waits for a Tick, so a result that is ready at its deadline is on time. Except with ClockStepped, a
  // `now` below an earlier one counts as that one.
  void Tell(Instant now, const Stimulus& stimulus) noexcept;

  // Computes a dispatched task's result. Any thread may call it, alongside the other calls and other
  // actors' bodies; the hand-over each way must synchronise memory. It changes nothing in State().
  void RunBody(Index task) noexcept;

  // When the next Tick is needed, or kNever.
  Instant NextTick() const noexcept;
  // The next instant at which a device is read, or written with a result that is already there.
  Instant NextDeviceInstant() const noexcept;

  // The start of the instance whose body is dispatched. Host::Dispatch may call this.
  Instant DispatchedStart(Index task) const noexcept;

  bool Reads(Index signal) const noexcept;
  // Shutdown is complete and the safe values are written.
  bool Finished() const noexcept;
  // It has done all that it may before the instant of PauseAt.
  bool Paused() const noexcept;
  // In place of Start: goes on from a paused kernel of another version of the system file, which is then
  // left alone. Its bodies under way may still end. The next Tick does what is left of the instant.
  void Succeed(Kernel& paused, const Succession& succession) noexcept;

  // All mutable state, flat and free of pointers: copying the bytes out and back in is a snapshot. For a
  // body under way in a snapshot, call RunBody again before telling BodyEnded.
  std::span<std::byte> State() noexcept;
  // That of a kernel which has not been told anything.
  static std::vector<std::byte> FreshState(const Plan& plan, Index node);
  // One of this node's actors', as its last good body left it.
  std::span<const Value> Memory(Index actor) const noexcept;
  // Clears from State() what is only reported or never read again, for the comparison of states. Values and
  // their instants stay as they would have been, and the real times in later events do not. No body may be
  // within RunBody.
  void ForgetThePast() noexcept;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace takt
