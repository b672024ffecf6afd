#include "lib/rpc/access.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {

std::string CallerOf(const Visit& visit) {
  if (!visit.holder) return visit.address;
  if (!visit.speaks_for || visit.holder->role != Role::kService)
    return fmt::format("{} at {}", visit.holder->Describe(), visit.address);
  constexpr std::size_t kLongestCaller = 200;
  std::string first = visit.speaks_for->substr(0, kLongestCaller);
  std::ranges::replace_if(first, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return fmt::format("{} via {}", first, visit.address);
}

std::string RefusalOf(const Visit& visit, Access access, CalendarTime now) {
  if (!visit.holder) return "the certificate has no name or no role; get one from `takt keygen`";
  const Identity& holder = *visit.holder;
  // TLS looks at the date only when a connection opens.
  if (holder.expires && *holder.expires < now) {
    return fmt::format("the credential of {} expired at {}; get another from `takt keygen`", holder.name,
                       FormatCalendarTime(*holder.expires));
  }
  if (visit.speaks_for && holder.role != Role::kService) return "only a service may speak for another";
  if (access == Access::kRead || holder.role == Role::kOperator || holder.role == Role::kService) return "";
  return "permission denied: a viewer's credential cannot change the system; give --keys an operator's "
         "folder";
}

}  // namespace takt
