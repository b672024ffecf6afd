#include "core/wire/frame_seal.h"

#include <sodium.h>

#include <algorithm>

#include "core/wire/frame.h"

namespace takt {

void SealFrame(std::string_view frame, const BusKey& key, char* seal) noexcept {
  seal[0] = static_cast<char>(wire::frame::kAuthTag);
  seal[1] = kSealBytes - 2;
  crypto_generichash(reinterpret_cast<unsigned char*>(seal + 2), kSealBytes - 2,
                     reinterpret_cast<const unsigned char*>(frame.data()), frame.size(), key.data(),
                     key.size());
}

bool IsSealed(std::string_view datagram, std::span<const BusKey> keys) noexcept {
  if (datagram.size() < kSealBytes) return false;
  const std::string_view frame = datagram.substr(0, datagram.size() - kSealBytes);
  return std::ranges::any_of(keys, [&](const BusKey& key) {
    std::array<char, kSealBytes> seal{};
    SealFrame(frame, key, seal.data());
    return sodium_memcmp(seal.data(), datagram.data() + frame.size(), kSealBytes) == 0;
  });
}

}  // namespace takt
