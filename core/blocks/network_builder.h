#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/document/load_context.h"
#include "core/plan/memory_layout.h"
#include "core/plan/network.h"
#include "core/st/scope.h"

namespace takt {

// `target := expression`, evaluated after the blocks.
struct Assignment {
  SourceText expression;
  st::Symbol target;
  std::string target_name;  // for errors: "motor.voltage"
  // A bool slot that an earlier assignment sets: while it is false this one is skipped.
  std::optional<Index> only_if;
};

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

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

// Adds the composite block types of a `types:` map, which may be null, to the context's catalog.
void DeclareBlockTypes(const Item* types, LoadContext& context);

}  // namespace takt
