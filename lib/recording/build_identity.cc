#include "lib/recording/build_identity.h"

// The build gives these to this file alone, so that a change recompiles nothing else.
#ifndef TAKT_KERNEL_DECLARATIONS
#define TAKT_KERNEL_DECLARATIONS __DATE__ __TIME__
#endif

namespace takt {

std::string_view ThisRelease() { return TAKT_VERSION; }

// FNV-1a.
std::uint64_t LayoutFingerprint(std::span<const std::byte> fresh) {
  constexpr std::string_view kDeclarations = TAKT_KERNEL_DECLARATIONS;
  std::uint64_t hash = 0xCBF29CE484222325U;
  for (const std::span<const std::byte> part : {std::as_bytes(std::span(kDeclarations)), fresh}) {
    for (const std::byte byte : part) hash = (hash ^ static_cast<std::uint64_t>(byte)) * 0x100000001B3U;
  }
  return hash;
}

}  // namespace takt
