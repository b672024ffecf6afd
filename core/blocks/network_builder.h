#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/blocks/assignment.h"
#include "core/blocks/wiring.h"
#include "core/document/load_context.h"
#include "core/plan/memory_layout.h"
#include "core/plan/network.h"
#include "core/st/scope.h"

namespace takt {

// Turns a `blocks:` map into a Network, in two steps so that networks of one actor can read each other.
class NetworkBuilder {
 public:
  // Declares the blocks of `blocks`, which may be null, and gives them their slots in `layout`.
  NetworkBuilder(const Item* blocks, MemoryLayout& layout, LoadContext& context);
  ~NetworkBuilder();
  NetworkBuilder(const NetworkBuilder&) = delete;
  NetworkBuilder& operator=(const NetworkBuilder&) = delete;

  std::vector<std::string> BlockNames() const;
  // `block.port`, where the first part is one of BlockNames(). Reports an unknown port.
  std::optional<st::Symbol> Port(const st::Name& name);

  // Compiles the blocks' inputs and `assignments`. Names that are not this network's blocks go to `outer`.
  // After errors, which are reported, the result must not be run.
  std::shared_ptr<const Network> Build(st::Scope& outer, const std::vector<Assignment>& assignments);
  // After Build: adds how its values flow.
  void AddWiringTo(Wiring& wiring, Index task);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace takt
