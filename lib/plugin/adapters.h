#pragma once

#include "core/blocks/block.h"
#include "include/takt/plugin.h"

namespace takt {

static_assert(static_cast<int>(plugin::Type::kTime) == static_cast<int>(Type::kTime),
              "the two list the same types");
constexpr Type FromPlugin(plugin::Type type) { return static_cast<Type>(type); }

// Each copies what it needs, apart from the library's functions.
Parsed<BlockType> AdaptPluginBlock(const plugin::abi::Block& block);
Driver AdaptPluginDriver(const plugin::abi::Driver& driver);

}  // namespace takt
