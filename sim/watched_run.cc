#include "sim/watched_run.h"

#include <fmt/core.h>

namespace takt {
namespace {

bool IsDeviceInput(const Plan& plan, const Watched& watched) {
  return watched.source == Watched::Source::kChannel && !plan.channels[watched.subject].output;
}

std::deque<Monitor> MonitorsOf(const Plan& plan, std::span<const Property> properties,
                               const Conditions& conditions) {
  std::deque<Monitor> monitors;
  for (const Property& property : properties) {
    monitors.emplace_back(plan, property);
    for (const Watched& watched : property.watched) {
      if (!IsDeviceInput(plan, watched) || conditions.Gives(watched.subject)) continue;
      if (plan.devices[plan.channels[watched.subject].device].stand_in) continue;
      throw std::runtime_error(
          fmt::format("{}: property '{}' names {}, which is hardware; give its device a `sim`",
                      plan.Place(property.where), property.name, watched.name));
    }
  }
  return monitors;
}

}  // namespace

WatchedRun::WatchedRun(const Plan& plan, Instant end, std::span<const Property> properties,
                       Conditions& conditions, Observer* observer)
    : plan_(plan),
      end_(end),
      observer_(observer),
      monitors_(MonitorsOf(plan, properties, conditions)),
      world_(plan, end, conditions, *this) {}

void WatchedRun::Step() {
  const Instant now = Next();
  if (now >= end_) FinishProperties();
  for (Monitor& monitor : monitors_) monitor.Pass(std::min(now, end_));
  if (world_.Next() == now) world_.Step();
  if (now < kOrigin || now >= end_) return;
  at_origin_ = kNever;
  for (Monitor& monitor : monitors_) {
    Look(monitor, now);
    monitor.Judge(now);
  }
}

void WatchedRun::FinishProperties() {
  for (Monitor& monitor : monitors_) monitor.Finish(end_);
}

void WatchedRun::Look(Monitor& monitor, Instant now) {
  for (const Watched& watched : monitor.property().watched) {
    if (watched.source == Watched::Source::kBlock) {
      monitor.Set(watched,
                  world_.node(plan_.actors[watched.subject].node)->Memory(watched.subject)[watched.detail]);
    } else if (IsDeviceInput(plan_, watched)) {
      const Index node = plan_.devices[plan_.channels[watched.subject].device].node;
      monitor.Set(watched, world_.node(node)->Peek(watched.subject, now));
    }
  }
}

void WatchedRun::Observe(Index node, const Event& event) {
  if (observer_ != nullptr) observer_->Observe(node, event);
  for (Monitor& monitor : monitors_) monitor.Observe(event);
}

void WatchedRun::Transfer(Archive& archive) {
  archive(at_origin_);
  for (Monitor& monitor : monitors_) monitor.Transfer(archive);
  world_.Transfer(archive);
}

}  // namespace takt
