#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace takt {

std::string_view ThisRelease();

// Equal for two builds, on any architecture, that lay out a node's Kernel::State() alike. `fresh` is that
// state before the kernel was told anything.
std::uint64_t LayoutFingerprint(std::span<const std::byte> fresh);

}  // namespace takt
