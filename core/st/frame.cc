#include "core/st/frame.h"

#include <algorithm>

namespace takt::st {

const FrameVariable* Frame::Find(std::string_view name) const {
  const auto found =
      std::ranges::find_if(variables, [&](const FrameVariable& v) { return SameName(v.name, name); });
  return found == variables.end() ? nullptr : &*found;
}

}  // namespace takt::st
