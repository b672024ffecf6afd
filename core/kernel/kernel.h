#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "core/kernel/host.h"
#include "core/kernel/journal.h"
#include "core/kernel/named_state.h"
#include "core/kernel/stimulus.h"
#include "core/plan/plan.h"

namespace takt {

struct KernelState;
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

  // All mutable state, flat and free of pointers, so that it can be copied out and back in within one
  // program. For a body that was under way, call RunBody again before telling BodyEnded.
  std::span<std::byte> State() noexcept;
  static std::size_t StateSize(const Plan& plan, Index node);
  // Such a copy, in the form that is stored.
  static NamedState NameState(const Plan& plan, Index node, std::span<const std::byte> state);
  // In place of Start. Throws std::out_of_range if it does not fit the plan; its values are not checked.
  void Restore(const NamedState& named);
  // One of this node's actors', as its last good body left it.
  std::span<const Value> Memory(Index actor) const noexcept;
  // Clears from State() what is only reported or never read again, for the comparison of states. Values and
  // their instants stay as they would have been, and the real times in later events do not. No body may be
  // within RunBody.
  void ForgetThePast() noexcept;

 private:
  class Impl;

  KernelState& state() const noexcept;

  std::unique_ptr<Impl> impl_;
};

}  // namespace takt
