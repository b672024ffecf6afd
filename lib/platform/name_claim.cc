#include "lib/platform/name_claim.h"

#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "core/digest.h"

namespace takt {

// An abstract socket needs no folder that all users can write to, and leaves nothing behind.
std::optional<Descriptor> ClaimName(std::string_view name) {
  Descriptor claim(Checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "open a socket"));
  sockaddr_un address{AF_UNIX};
  const std::string path = fmt::format("takt-{:016x}", Digest().Add(name).value());
  const std::size_t size = offsetof(sockaddr_un, sun_path) + 1 + path.copy(&address.sun_path[1], path.size());
  const int result =
      bind(claim.get(), reinterpret_cast<const sockaddr*>(&address), static_cast<socklen_t>(size));
  if (result != 0 && errno == EADDRINUSE) return std::nullopt;
  Checked(result, "claim the node's name on this host");
  return claim;
}

}  // namespace takt
