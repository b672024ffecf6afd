#include "core/blocks/network_builder.h"

#include "core/blocks/declaration.h"

namespace takt {

class NetworkBuilder::Impl : public Assembly {
 public:
  using Assembly::Assembly;
};

NetworkBuilder::NetworkBuilder(const Item* blocks, MemoryLayout& layout, LoadContext& context)
    : impl_(std::make_unique<Impl>(layout, context)) {
  DeclareBlocks(blocks, impl_->top());
}

NetworkBuilder::~NetworkBuilder() = default;

std::vector<std::string> NetworkBuilder::BlockNames() const { return impl_->top().Names(); }

std::optional<st::Symbol> NetworkBuilder::Port(const st::Name& name) { return impl_->top().Variable(name); }

std::shared_ptr<const Network> NetworkBuilder::Build(st::Scope& outer,
                                                     const std::vector<Assignment>& assignments) {
  return impl_->Build(outer, assignments);
}

void NetworkBuilder::AddWiringTo(Wiring& wiring, Index task) {
  const Wiring& own = impl_->wiring();
  wiring.links.insert(wiring.links.end(), own.links.begin(), own.links.end());
  for (const Wiring::Resumable& block : own.blocks) wiring.blocks.emplace_back(block).task = task;
}

}  // namespace takt
