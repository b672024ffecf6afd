#include "core/kernel/marks.h"

namespace takt {
namespace {

// The places are a task's Resumptions, and then its signal inputs.
std::uint32_t MarksAt(const Actor& actor, Task& task, const Job& job, std::size_t place) {
  const std::size_t blocks = task.plan.resumptions.size();
  if (place < blocks) return task.Lapses(job)[place] == Task::Lapse::kNone ? BitOfMark(0) : 0;
  const LatchedSignal& latched = task.Latched(job, place - blocks);
  // A value that came in another replica's memory has lost its marks.
  const Index known = task.plan.signal_inputs[place - blocks].known_slot;
  return known != kNoIndex && actor.memory()[known].instant() > latched.rank ? ~0U : latched.ran_on;
}

}  // namespace

// Of variables that share a bit, one without a mark decides, or its output might never come back.
std::uint32_t MarksOf(KernelState& state, Task& task, const Job& job, const Output& output) {
  std::uint32_t marked = 0;
  std::uint32_t unmarked = 0;
  bool ran_on = false;
  for (auto origin = output.origins.begin(); origin != output.origins.end(); ++origin) {
    const Task& source = state.TaskAt(origin->task);
    const std::size_t place =
        origin->input == kNoIndex ? origin->resumption : source.plan.resumptions.size() + origin->input;
    const std::uint32_t marks =
        &source == &task ? MarksAt(state.ActorOf(task), task, job, place) : source.kept_marks[place];
    ran_on = ran_on || (marks & BitOfMark(origin->input_variable)) != 0;
    if (origin + 1 != output.origins.end() && origin[1].variable == origin->variable) continue;
    (ran_on ? marked : unmarked) |= BitOfMark(origin->variable);
    ran_on = false;
  }
  return marked & ~unmarked;
}

void KeepMarks(const Actor& actor, Task& task, const Job& job) {
  for (std::size_t place = 0; place < task.kept_marks.size(); ++place)
    task.kept_marks[place] = MarksAt(actor, task, job, place);
}

}  // namespace takt
