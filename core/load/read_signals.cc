#include <fmt/core.h>

#include "core/load/sections.h"

namespace takt {
namespace {

// A signal is never split over datagrams. These are the longest encodings of its stamp and of a variable.
void CheckSignalSize(const SignalPlan& signal, Draft& draft) {
  constexpr std::size_t kStampBytes = 80;
  constexpr std::size_t kVariableBytes = 10;
  const std::size_t room = draft.plan.bus.mtu - kFrameOverhead - kStampBytes;
  const std::size_t most = (room - std::min(room, signal.name.size())) / kVariableBytes;
  if (signal.variables.size() <= most) return;
  draft.diagnostics.Error(signal.where,
                          fmt::format("signal '{}' has {} variables, and a datagram of {} bytes has room for "
                                      "{}; split it, or raise bus.mtu",
                                      signal.name, signal.variables.size(), draft.plan.bus.mtu, most));
}

}  // namespace

void ReadSignals(const Item* section, Draft& draft) {
  for (const Item& item : ReadMap(section, draft.diagnostics)) {
    CheckExpressionName(item.key, item.key_where, draft.diagnostics);
    SignalPlan signal{.name = item.key, .where = item.key_where};
    const std::size_t errors = draft.diagnostics.count();
    bool has_max_age = false;
    if (const Item* vars = item.Find("vars"); vars != nullptr && !vars->is_scalar()) {
      Fields fields(item, fmt::format("signal '{}'", item.key), draft.diagnostics);
      signal.variables = ReadVariables(fields.Required("vars"), draft.diagnostics);
      has_max_age = fields.Optional("max_age") != nullptr;
      if (!fields.IsNone("max_age")) signal.max_age = fields.PositiveDuration("max_age");
    } else if (const Item* age = item.Find("max_age");
               age != nullptr && age->is_scalar() && !ParseType(age->scalar.text)) {
      draft.diagnostics.Error(age->key_where,
                              "a signal's options go in its long form: {vars: {...}, max_age: 50ms}");
    } else {
      signal.variables = ReadVariables(&item, draft.diagnostics);
    }
    if (signal.variables.empty() && draft.diagnostics.count() == errors) {
      draft.diagnostics.Error(item.key_where,
                              fmt::format("signal '{}' needs a variable, as in {{value: lreal}}", item.key));
    }
    CheckSignalSize(signal, draft);
    draft.signals[draft.AddSignal(std::move(signal))].has_max_age = has_max_age;
  }
}

}  // namespace takt
