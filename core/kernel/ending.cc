#include "core/kernel/ending.h"

#include <algorithm>

namespace takt {
namespace {

// How long EndAt waits for outstanding jobs.
constexpr Duration kLongestDrain = std::chrono::seconds(2);

}  // namespace

void Ending::EndAt(Instant at) {
  if (state_.node.shutting_down) return;
  state_.node.end = at;
  state_.agenda.Set(Phase::kEnd, 0, at);
}

void Ending::Due() {
  const KernelState::Node& node = state_.node;
  if (node.shutting_down) {
    Finish();
  } else if (node.outstanding > 0 && state_.now() < node.end + kLongestDrain) {
    state_.agenda.Set(Phase::kEnd, 0, node.end + kLongestDrain);
  } else {
    ShutDown();
  }
}

void Ending::ShutDownIfDrained() {
  if (state_.agenda.Passed(state_.node.end) && state_.node.outstanding == 0) ShutDown();
}

void Ending::ShutDown() {
  KernelState::Node& node = state_.node;
  const Subset& channels = state_.local.channels;
  if (node.shutting_down) return;
  node.shutting_down = true;
  node.pause = kNever;
  node.end = std::min(node.end, state_.now());
  state_.agenda.Set(Phase::kEnd, 0, kNever);
  std::fill(in_use_.begin(), in_use_.end(), false);
  for (Actor& actor : state_.actors) {
    jobs_.Drop(actor, std::nullopt);
    if (actor.state.stopped || !node.clock_trusted || actor.state.active_from == kNever ||
        !modes_.Allow(actor))
      continue;
    for (const Index index : actor.plan.tasks) {
      const Task& task = state_.TaskAt(index);
      if (task.plan.release != Release::kShutdown) continue;
      state_.SetTimer(Phase::kRelease, task, state_.now() + task.plan.offset);
      if (task.last_step) ++node.sequences_left;
      for (const Output& output : task.plan.channel_outputs) in_use_[channels.local(output.target)] = true;
    }
  }
  if (node.sequences_left == 0) {
    Finish();
    return;
  }
  leases_.ShutDown(in_use_);
  state_.devices.Flush();
}

// The last step's own writes stand for the rest of the shutdown, if that goes on.
void Ending::StepEnded(const Task& task) {
  if (!task.last_step || task.plan.release != Release::kShutdown) return;
  if (--state_.node.sequences_left == 0) state_.agenda.Set(Phase::kEnd, 0, state_.now());
}

void Ending::Finish() {
  leases_.Finish();
  state_.devices.Flush();
  state_.node.finished = true;
}

}  // namespace takt
