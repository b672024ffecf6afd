#include "core/report/columns.h"

namespace takt {

Columns::Columns(const Plan& plan) {
  for (const ChannelPlan& channel : plan.channels) columns_.push_back({channel.name, channel.type});
  for (const SignalPlan& signal : plan.signals) {
    first_variable_.push_back(static_cast<Index>(columns_.size()));
    for (const Variable& variable : signal.variables)
      columns_.push_back({signal.name + "." + variable.name, variable.type, signal.replicated});
  }
}

std::optional<Columns::Row> Columns::RowOf(const Event& event) const {
  if (const auto* sampled = std::get_if<event::Sampled>(&event))
    return Row{sampled->at, sampled->channel, sampled->value};
  if (const auto* published = std::get_if<event::Published>(&event))
    return Row{published->at, Of(published->signal, published->variable), published->value};
  const auto* written = std::get_if<event::Written>(&event);
  if (written == nullptr || !written->arrived() || written->reason == event::Written::Reason::kLifecycle)
    return std::nullopt;
  return Row{written->at, written->channel, written->value};
}

}  // namespace takt
