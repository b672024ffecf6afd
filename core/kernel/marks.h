#pragma once

#include <cstdint>

#include "core/kernel/kernel_state.h"

namespace takt {

// A block that runs on while its output is safe would jolt the plant once the output is back. So all that
// such a block computes is marked, unless it has just resumed, and the mark travels with the value through
// steps and signals. Leases gives no marked value to an output that has lapsed.

// Of the job's result for that output, with a BitOfMark for each variable.
std::uint32_t MarksOf(KernelState& state, Task& task, const Job& job, const Output& output);
// For a job whose state is kept, so that the other steps of its sequence can pass them on.
void KeepMarks(const Actor& actor, Task& task, const Job& job);

}  // namespace takt
