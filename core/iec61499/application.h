#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/fault.h"
#include "core/iec61499/flatten.h"
#include "core/st/frame.h"
#include "core/st/program.h"

namespace takt::iec61499 {

// A network compiled for one resource. Immutable: all that changes is in the memory.
//
// Events are handled one at a time, in the order of their last update. Time does not pass while they are, but
// each event output that fires counts as a little later than the one before. So only events that come from
// outside or from timers at one instant, and the copies of one output, tie; they go in the order in which
// their blocks and then their inputs are declared.
struct Application {
  static constexpr std::size_t kQueueCapacity = 256;
  static constexpr std::int64_t kMostReplayed = 16;

  struct Copy {
    Index from = 0;
    Index to = 0;
    Index size = 0;
  };

  // Both are numbered as the ports are, so the entries of data ports are empty.
  struct EventInput {
    std::vector<Copy> samples;
  };
  struct EventOutput {
    std::vector<st::Program> deliveries;  // of its data, to the inputs that are connected to them
    std::vector<Terminal> targets;        // elements and their inputs, by priority
    Index outlet = kNoIndex;
  };

  struct Action {
    st::Program algorithm;
    Index output = kNoIndex;
  };
  struct Transition {
    Index event = kNoIndex;
    st::Program guard;  // sets `holds`
    Index to = 0;
  };
  struct State {
    std::vector<Action> actions;
    std::vector<Transition> transitions;
  };

  // A basic block, or without states one side of a composite's interface. The first is the network's own.
  struct Element {
    Location where;
    bool standard = false;
    std::vector<EventInput> inputs;
    std::vector<EventOutput> outputs;
    std::vector<State> states;
    Index state = kNoIndex;
  };

  struct Timer {
    Terminal target;
    Index armed = 0;
    Index due = 0;
    Index born = kNoIndex;
  };

  // An input of the network. The slots of an event's are set by the caller, except `seen`.
  struct Inlet {
    std::string name;
    std::optional<st::DataType> type;  // of data
    Index value = 0;                   // data; or a bool that fires the event in each run in which it is true
    Index count = 0;                   // fires the event once for each step that it has gone up
    Index seen = 0;
    Index birth = 0;  // these two are kNever where the instant of the run is meant
    Index updated = 0;
  };

  // An output of a block of the network's top level, as last sent.
  struct Outlet {
    std::string block;
    std::string name;
    std::optional<st::DataType> type;
    Index value = 0;  // data; or whether the event fired in this run
    Index count = 0;
    Index birth = 0;
    Index updated = 0;
    std::vector<Index> with;  // outlets
  };

  class Observer {
   public:
    virtual ~Observer() = default;
    virtual void Fired(const Outlet& outlet) = 0;
  };

  // Real-time. Handles the timers that fell due in the last `dt`, each at its own instant, and then the
  // inlets. Older timers fire once, at the start of that time.
  Fault Run(std::span<Value> memory, Instant at, Duration dt, Observer* observer = nullptr) const noexcept;

  std::vector<Element> elements;
  std::vector<Timer> timers;
  std::vector<Inlet> inlets;  // numbered as the first element's outputs
  std::vector<Outlet> outlets;
  std::int64_t budget = st::kDefaultBudget;

  Index now = 0;  // this and the next three are for the event that is being handled
  Index birth = 0;
  Index updated = 0;
  Index holds = 0;
  Index last_run = kNoIndex;  // this and the next only if there are timers
  Index alarm = kNoIndex;     // the instant of the next one, or kNever
  Index lost = 0;             // counts events that an inlet's count announced, and that were not replayed
};

// Appends the application's slots to `memory`. Reports errors, and then returns nothing.
std::optional<Application> Compile(const FlatNetwork& network, const std::vector<Port>& inputs,
                                   Library& library, std::vector<Value>& memory);

}  // namespace takt::iec61499
