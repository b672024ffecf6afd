#include "core/kernel/output_notes.h"

#include <algorithm>
#include <array>

namespace takt {

void OutputNotes::JoinGrid() {
  for (const Index channel : state_.local.channels) {
    if (state_.plan.channels[channel].note != kNoIndex)
      PlanNext(channel, std::max(state_.now(), state_.agenda.times().done + Duration{1}));
  }
}

void OutputNotes::PlanNext(Index channel, Instant from) {
  const SignalPlan& signal = state_.plan.signals[state_.plan.channels[channel].note];
  const Grid& samples = signal.note->samples;
  const bool wanted = signal.note->asked || leases_.Lapsed(channel);
  state_.agenda.Set(Phase::kOutputNote, state_.local.channels.local(channel),
                    wanted ? samples.Start(samples.FirstFrom(from)) : kNever);
}

void OutputNotes::Due(Index channel) {
  const Index signal = state_.plan.channels[channel].note;
  const Note& note = *state_.plan.signals[signal].note;
  const Grid& samples = note.samples;
  const Instant now = state_.now();
  PlanNext(channel, std::max(now + Duration{1}, state_.agenda.times().told - samples.period));
  const std::array values = leases_.Sample(channel);
  publisher_.Publish(signal, {samples.FirstFrom(now), now, now, now, now + note.longest_hold}, values);
}

}  // namespace takt
