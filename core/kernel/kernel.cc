#include "core/kernel/kernel.h"

#include "core/kernel/automata.h"

namespace takt {
namespace {

// For a kernel that is only built.
class AbsentHost final : public Host {
 public:
  Instant Reach(Instant at) noexcept override { return at; }
  std::optional<Value> Read(Index /*channel*/, Instant /*at*/) noexcept override { return std::nullopt; }
  bool Write(Index /*channel*/, Instant /*at*/, Value /*value*/) noexcept override { return false; }
  bool Flush(Index /*device*/, Instant /*at*/) noexcept override { return false; }
  void Dispatch(Index /*task*/) noexcept override {}
  void Send(Index /*signal*/, const SignalStamp& /*stamp*/,
            std::span<const Value> /*values*/) noexcept override {}
  void Report(const Event& /*event*/) noexcept override {}
};

std::size_t StateSize(const LocalPlan& local_plan, Host& host) {
  Arena measuring;
  const Automata automata(measuring, local_plan, host);
  return measuring.size();
}

}  // namespace

class Kernel::Impl {
 public:
  Impl(const Plan& plan, Index node, Host& host, Journal* listener)
      : journal(listener),
        journaling(host, journal),
        local_plan(plan, node),
        arena(StateSize(local_plan, host)),
        automata(arena, local_plan, journal == nullptr ? host : journaling) {}

  Journal* journal;
  JournalingHost journaling;
  LocalPlan local_plan;
  Arena arena;
  Automata automata;
};

Kernel::Kernel(const Plan& plan, Index node, Host& host, Journal* journal)
    : impl_(std::make_unique<Impl>(plan, node, host, journal)) {}
Kernel::~Kernel() = default;

// NOLINTNEXTLINE(bugprone-exception-escape): std::visit throws only for a variant without a value.
void Kernel::Tell(Instant now, const Stimulus& stimulus) noexcept {
  if (impl_->journal != nullptr) impl_->journal->Told(now, stimulus);
  impl_->automata.Tell(now, stimulus);
  if (impl_->journal != nullptr) impl_->journal->Done(NextTick(), State());
}

void Kernel::RunBody(Index task) noexcept { impl_->automata.RunBody(task); }
Instant Kernel::NextTick() const noexcept { return impl_->automata.NextTick(); }
Instant Kernel::NextDeviceInstant() const noexcept { return impl_->automata.NextDeviceInstant(); }
Instant Kernel::DispatchedStart(Index task) const noexcept { return impl_->automata.DispatchedStart(task); }
bool Kernel::Reads(Index signal) const noexcept { return impl_->automata.Reads(signal); }
bool Kernel::Finished() const noexcept { return impl_->automata.Finished(); }
bool Kernel::Paused() const noexcept { return impl_->automata.Paused(); }

// A journal holds stimuli, so the one ends before this and the other begins after it, with a snapshot.
void Kernel::Succeed(Kernel& paused, const Succession& succession) noexcept {
  paused.impl_->journaling.set_muted(true);
  impl_->journaling.set_muted(true);
  impl_->automata.Succeed(paused.impl_->automata, succession);
  impl_->journaling.set_muted(false);
}

std::span<std::byte> Kernel::State() noexcept { return impl_->arena.bytes(); }

std::span<const Value> Kernel::Memory(Index actor) const noexcept { return impl_->automata.Memory(actor); }

void Kernel::ForgetThePast() noexcept {
  impl_->automata.ForgetThePast();
  impl_->arena.ClearAllPadding();
}

std::vector<std::byte> Kernel::FreshState(const Plan& plan, Index node) {
  AbsentHost host;
  Kernel kernel(plan, node, host);
  return {kernel.State().begin(), kernel.State().end()};
}

}  // namespace takt
