#include "core/kernel/kernel.h"

#include "core/kernel/automata.h"

namespace takt {
namespace {

std::size_t StateSize(const Share& share, Host& host) {
  Arena trial;
  const Automata automata(trial, share, host);
  return trial.size();
}

}  // namespace

class Kernel::Impl {
 public:
  Impl(const Plan& plan, Index node, Host& host)
      : share(plan, node), arena(StateSize(share, host)), automata(arena, share, host) {}

  Share share;
  Arena arena;
  Automata automata;
};

Kernel::Kernel(const Plan& plan, Index node, Host& host) : impl_(std::make_unique<Impl>(plan, node, host)) {}
Kernel::~Kernel() = default;

void Kernel::Tell(Instant now, const Stimulus& stimulus) noexcept { impl_->automata.Tell(now, stimulus); }
void Kernel::RunBody(Index task) noexcept { impl_->automata.RunBody(task); }
Instant Kernel::NextTick() const noexcept { return impl_->automata.NextTick(); }
Instant Kernel::NextDeviceInstant() const noexcept { return impl_->automata.NextDeviceInstant(); }
Instant Kernel::DispatchedStart(Index task) const noexcept { return impl_->automata.DispatchedStart(task); }
bool Kernel::Reads(Index signal) const noexcept { return impl_->automata.Reads(signal); }
bool Kernel::Finished() const noexcept { return impl_->automata.Finished(); }
std::span<std::byte> Kernel::State() noexcept { return impl_->arena.bytes(); }

}  // namespace takt
