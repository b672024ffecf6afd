#include "core/wire/refusal.h"

#include <fmt/core.h>

#include <algorithm>

namespace takt {
namespace {

struct RefusalForm {
  DropReason reason;
  const char* text;  // {0}: sender, {1}: source, {2}: subject, {3}: number
};

constexpr std::array<RefusalForm, Refusal::kKinds> kRefusalForms{{
    {DropReason::kJunk, "dropping junk from {1}: it is not a Takt frame"},
    {DropReason::kJunk, "dropping '{2}' from '{0}' at {1}: a value is not finite, out of range or missing"},
    {DropReason::kJunk, "dropping '{2}' from '{0}' at {1}: its instants are impossible by this system file"},
    {DropReason::kVersion,
     "dropping frames from {1}: they are of version {3}; run one release of Takt everywhere"},
    {DropReason::kOtherSystem,
     "dropping frames of the system '{2}' from {1}; give each system its own bus port"},
    {DropReason::kOrigin,
     "dropping frames from '{0}' at {1}: its origin is {3}; give all services one --origin"},
    {DropReason::kUnknownSender, "dropping frames from '{0}' at {1}: this system file has no such node"},
    {DropReason::kNamesake, "dropping frames from {1}: another process there also runs the node '{0}'"},
    {DropReason::kUnknownSender,
     "dropping '{2}' from '{0}' at {1}: in this system file another sends it; do their files differ?"},
    {DropReason::kShape,
     "dropping '{2}' from '{0}' at {1}: its system file gives that signal other variables"},
    {DropReason::kUnauthenticated,
     "dropping frames from {1} in the name of '{0}': they are forged, or their sender lacks this bus key"},
    {DropReason::kReplayed,
     "dropping frames from '{0}' at {1} that are {3} ms old: they are replayed, or its clock is far behind"},
    {DropReason::kNamesake,
     "two processes claim to be the node '{0}': keeping to the first, and dropping frames from {1}"},
}};

}  // namespace

std::string ForeignText::Printable() const {
  std::string text(bytes_.data(), size_);
  std::ranges::replace_if(text, [](unsigned char c) { return c < ' ' || c > '~'; }, '?');
  return text;
}

DropReason Refusal::reason() const { return kRefusalForms[static_cast<std::size_t>(kind)].reason; }

std::string Refusal::Describe(std::string_view source) const {
  return fmt::format(fmt::runtime(kRefusalForms[static_cast<std::size_t>(kind)].text), sender.Printable(),
                     source, subject.Printable(), number);
}

}  // namespace takt
