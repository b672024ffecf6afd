#include "lib/rpc/messages.h"

#include <fmt/core.h>

#include "core/text.h"
#include "takt/v1/api.pb.h"

namespace takt {

void ToMessage(const Impairment& impairment, v1::Impairment& message) {
  message.set_min_delay_ns(impairment.min_delay.count());
  message.set_max_delay_ns(impairment.max_delay.count());
  message.set_loss(impairment.loss);
  message.set_duplicate(impairment.duplicate);
  message.set_reorder(impairment.reorder);
}

Impairment FromMessage(const v1::Impairment& message) {
  return {Duration{message.min_delay_ns()}, Duration{message.max_delay_ns()}, message.loss(),
          message.duplicate(), message.reorder()};
}

std::string DescribeImpairment(const Impairment& impairment) {
  std::vector<std::string> parts;
  if (impairment.max_delay > Duration::zero()) {
    parts.push_back("delay " + FormatDuration(impairment.min_delay));
    if (impairment.max_delay > impairment.min_delay)
      parts.back() += ".." + FormatDuration(impairment.max_delay);
  }
  for (const auto& [name, share] : {std::pair("loss", impairment.loss),
                                    {"duplicate", impairment.duplicate},
                                    {"reorder", impairment.reorder}}) {
    if (share > 0) parts.push_back(fmt::format("{} {:g}%", name, share * 100));
  }
  return parts.empty() ? "nothing" : Join(parts, ", ");
}

void ToMessage(const std::string& name, Type type, Value value, v1::Variable& message) {
  message.set_name(name);
  message.set_type(std::string(TypeName(type)));
  message.set_number(AsNumber(type, value));
  message.set_text(LiteralOf(type, value));
}

}  // namespace takt
