#include "core/analysis/measured_times.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "core/analysis/schedules.h"
#include "core/table.h"

namespace takt {
namespace {

Duration ScaledTime(Duration time, double factor) {
  return Duration{std::llround(static_cast<double>(time.count()) * factor)};
}

}  // namespace

void MeasuredTimes::Add(const Event& event) {
  if (const auto* done = std::get_if<event::Completed>(&event)) {
    Task& task = Released(done->task, done->start);
    task.execution = std::max(task.execution.value_or(Duration::zero()), done->ended - done->began);
    task.latch_latency = std::max(task.latch_latency, done->latched - done->start);
  } else if (const auto* missed = std::get_if<event::Missed>(&event)) {
    if (missed->cause == MissCause::kOverrun) ++Released(missed->task, missed->start).overruns;
  } else if (const auto* arrived = std::get_if<event::Arrived>(&event)) {
    delay_ = std::max(delay_.value_or(Duration::zero()), arrived->arrived - arrived->sent);
  }
}

MeasuredTimes::Task& MeasuredTimes::Released(Index index, Instant start) {
  Task& task = tasks_[recorded_.tasks[index].name];
  if (task.last_start != kNever)
    task.interval =
        std::min(task.interval.value_or(Duration::max()), std::chrono::abs(start - task.last_start));
  task.last_start = start;
  return task;
}

std::string MeasuredTimes::ApplyTo(Plan& plan, double margin) const {
  if (plan.name != recorded_.name)
    throw std::runtime_error(
        fmt::format("the recording is of system '{}', not of '{}'", recorded_.name, plan.name));
  std::vector<std::vector<std::string>> rows{{"", "measured", "used"}};
  const auto worsen = [&](const std::string& what, Duration measured, std::optional<Duration> stated) {
    const Duration used = std::max(ScaledTime(measured, 1 + margin), stated.value_or(Duration::zero()));
    rows.push_back({what, RoundedDuration(measured), RoundedDuration(used)});
    return used;
  };
  std::map<Index, Duration> wake_latencies;
  for (Index index = 0; index < plan.tasks.size(); ++index) {
    TaskPlan& task = plan.tasks[index];
    const auto found = tasks_.find(task.name);
    if (found == tasks_.end()) continue;
    const Task& seen = found->second;
    // The recording does not say how long a body that overran took, only that its time was not enough.
    if (seen.overruns > 0 && task.expiry) {
      task.wcet = worsen(fmt::format("wcet of {} (overran {} times)", plan.Label(index), seen.overruns),
                         *task.expiry + Duration{1}, task.wcet);
    } else if (seen.execution) {
      task.wcet = worsen(fmt::format("wcet of {}", plan.Label(index)), *seen.execution, task.wcet);
    }
    Duration& wake = wake_latencies[plan.NodeOf(index)];
    wake = std::max(wake, seen.latch_latency);
    if (task.release != Release::kEvent || task.period > Duration::zero() || !seen.interval) continue;
    task.min_interval = std::clamp(ScaledTime(*seen.interval, 1 / (1 + margin)), Duration{1},
                                   task.min_interval.value_or(Duration::max()));
    rows.push_back({fmt::format("min_interval of '{}'", task.name), RoundedDuration(*seen.interval),
                    RoundedDuration(*task.min_interval)});
  }
  for (const auto& [index, latency] : wake_latencies) {
    NodePlan& node = plan.nodes[index];
    node.wake_latency = worsen(fmt::format("wake_latency of '{}'", node.name), latency, node.wake_latency);
  }
  if (delay_) plan.bus.max_delay = worsen("bus.max_delay", *delay_, plan.bus.max_delay);
  BuildSchedules(plan);
  return fmt::format("The worst times of the recording, with a margin of {:g} %:\n{}", 100 * margin,
                     FormatTable(rows));
}

}  // namespace takt
