// Frame.auth_tag: a keyed BLAKE2b of all the bytes before it.
#pragma once

#include <span>
#include <string_view>

#include "core/wire/bus_key.h"

namespace takt {

inline constexpr std::size_t kSealBytes = 2 + 16;  // with the field's tag and length

// Writes the seal of `frame` to the kSealBytes at `seal`.
void SealFrame(std::string_view frame, const BusKey& key, char* seal) noexcept;

// Whether the datagram ends in its seal under one of the keys.
bool IsSealed(std::string_view datagram, std::span<const BusKey> keys) noexcept;

}  // namespace takt
