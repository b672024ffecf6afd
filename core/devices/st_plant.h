#pragma once

#include <memory>
#include <vector>

#include "core/document/fields.h"
#include "core/document/load_context.h"
#include "core/plan/device.h"
#include "core/st/program.h"

namespace takt {

// The driver `st_plant`: a simulated plant whose equations and events are Structured Text.
DeviceModel ReadStPlant(Fields& fields, LoadContext& context);

// x' = f(x, u, vars, t) by the classical Runge-Kutta method, from one multiple of `step` to the next. A write
// that changes an input ends a step early. A read in between takes a part of a step on a copy, so that
// reading never changes what follows. Events are looked for at the end of each step and after writes.
struct StPlantModel {
  // The memory begins with the state, and the state with these.
  static constexpr Index kTimeSlot = 0;
  static constexpr Index kFailedSlot = 1;

  struct Event {
    st::Program guard;          // sets `holds`
    Index was_true = kNoIndex;  // for an event without instants, which fires when its guard becomes true
    Instant first = kNever;
    Duration every{};
    st::Program action;
  };

  enum class Raises : std::uint8_t { kChange, kRising, kFalling, kNever };

  struct Output {
    st::Program value;  // sets `reading`
    Raises raises = Raises::kNever;
    Index last = kNoIndex;
  };

  Duration step{};
  std::vector<Value> initial;
  Index state_size = 0;
  Index first_input = 0;
  Index inputs = 0;
  Index first_state = 0;
  Index first_derivative = 0;
  Index now = 0;
  Index holds = 0;
  Index reading = 0;
  std::vector<st::Program> equations;
  std::vector<st::Program> derivatives;
  std::vector<Event> events;
  std::vector<Output> outputs;
};

std::unique_ptr<Device> OpenStPlant(std::shared_ptr<const StPlantModel> model, Instant start);

// Why the plant cannot take its first step from the origin, if it cannot.
Fault TryStPlant(std::shared_ptr<const StPlantModel> model);

}  // namespace takt
