#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"
#include "core/plan/deployment.h"
#include "core/plan/device.h"
#include "core/plan/grid.h"
#include "core/plan/memory_layout.h"
#include "core/plan/network.h"
#include "core/plan/setting.h"
#include "core/value.h"

namespace takt {

struct Specification;  // core/properties

// What makes a signal a note: no file names it and no task produces it. In it kernels tell each other what
// they know.
struct Note {
  enum class Kind : std::uint8_t {
    kTrial,   // about a signal in a stale cycle: its value on trial, and through how many tasks that came
    kOutput,  // about a channel: what the plant has
    kMode,    // about the signal of a set of modes: the last mode that the sender knows of
  };
  // The variables of the last two kinds.
  enum OutputVariable : std::uint8_t { kDriven, kApplied, kLapsed };
  enum ModeVariable : std::uint8_t { kLastMode, kAsOf, kAsks };

  Kind kind = Kind::kTrial;
  Index about = 0;
  std::vector<Index> senders;    // nodes
  std::vector<Index> listeners;  // nodes
  Duration longest_hold{};       // from its sending until it takes effect
  Grid samples{};                // of an output
  bool asked = false;            // likewise: an actor that does not write it reads the note
};

struct SignalPlan {
  std::string name;
  Location where;
  std::vector<Variable> variables;
  std::uint64_t shape = 0;  // a hash of the variables' names, types and order
  std::optional<Duration> max_age;
  std::vector<Index>
      producers;               // tasks; several only as steps or replicas of one actor, or in different modes
  std::vector<Index> readers;  // tasks
  Index transaction = kNoIndex;  // its producer's
  bool scheduled = false;        // its producer chooses the instant with `at`
  Index queue = 0;               // values that can wait for their instants at once
  bool in_cycle = false;         // its producer may depend on one of its readers
  bool replicated = false;       // each value comes from several nodes
  Index state_of = kNoIndex;  // for a signal that no file names: the replica whose state it carries a part of
  std::optional<Note> note;
  Index trial = kNoIndex;  // the note that stands in for it while a cycle is stale
  Duration transit{};      // how much later than a periodic actor's its first value can come

  bool hidden() const { return note || state_of != kNoIndex; }
};

struct ChannelPlan {
  std::string name;  // "motor.voltage"
  Type type = Type::kLreal;
  bool output = false;
  bool raises_events = false;
  Index device = 0;
  Index in_device = 0;  // the number that Device::Read and Write take
  bool driven = false;  // some actor writes it
  Value safe;
  Duration dwell{};  // for which it stays safe at least, so that another actor that tracks it gets to know
  Index note = kNoIndex;  // the signal that tells what the plant has, if anything asks
};

struct DevicePlan {
  std::string name;
  std::string driver;
  Location where;
  Index node = 0;
  Index first_channel = 0;  // in Plan::channels; the others follow
  DeviceModel model;
  // What stands in for it in virtual time, with the same channel numbers: the model itself if that is
  // simulated, else what its `sim` key describes, if anything.
  std::optional<DeviceModel> stand_in;
  std::uint64_t digest = 0;  // of its settings: while that stays, so does the open device
};

// What a task latches of one signal. Each slot is in its actor's memory, or kNoIndex if nothing uses it.
struct SignalInput {
  Index signal = 0;
  bool chained = false;  // comes from an earlier member of the task's transaction, in the same instance
  bool triggers = false;
  bool in_cycle = false;    // the task cannot run without it, nor its producer without the task
  bool own_output = false;  // it is the note about an output of the task's actor, which needs no waiting for
  bool begins_cycle = false;    // the task is in a cycle too, and so may have to do with the initial value
  bool trial_triggers = false;  // its trials release the task too
  std::vector<Index> variable_slots;
  Index age_slot = kNoIndex;
  Index birth_slot = kNoIndex;
  Index updated_slot = kNoIndex;
  Index stale_slot = kNoIndex;  // when present, a stale value is no miss
  Index fresh_slot = kNoIndex;
  Index known_slot =
      kNoIndex;  // of a replica: three slots for the rank, birth and update of the value it holds
};

struct ChannelInput {
  Index channel = 0;
  bool triggers = false;
  Index slot = kNoIndex;
  // With either of these a failed read is no miss, and `slot` keeps the last good reading.
  Index good_slot = kNoIndex;
  Index stale_slot = kNoIndex;
  Index birth_slot = kNoIndex;  // when the reading in `slot` was taken
  Index age_slot = kNoIndex;    // only with the one above

  bool tested() const { return good_slot != kNoIndex || stale_slot != kNoIndex; }
  bool timed() const { return birth_slot != kNoIndex; }
};

// Where an actor gets a value that goes unchanged from a block with a Resumption to a device: from that
// block, or from a variable of a signal.
struct Origin {
  Index variable = 0;  // of the Output
  Index task = 0;
  Index resumption = kNoIndex;
  Index input = kNoIndex;
  Index input_variable = 0;
};

// A signal (whose variables fill the slots from `slot` on) or a device channel that a task writes.
struct Output {
  Index target = 0;
  Index slot = 0;
  Index when_slot = kNoIndex;  // nothing is emitted while this is false
  Index at_slot = kNoIndex;    // the instant at which it takes effect, instead of the deadline
  std::vector<Origin> origins{};
  // These two are for a channel.
  bool one_off = false;  // no later release is sure to write it again
  bool outrun = false;   // a block that resumes for it can run before its task's mode or start-up lets that
};

// A block that goes on from the safe value of the outputs that it feeds, while all of those have lapsed.
struct Resumption {
  struct Fed {
    Index channel = 0;
    bool by_note = false;  // another actor writes it
  };

  std::vector<Fed> outputs;
  Value safe;           // as an lreal
  Index out_slot = 0;   // gets that
  Index mark_slot = 0;  // gets minus the duration of the first step
};

enum class Release : std::uint8_t { kPeriodic, kEvent, kMember, kStartup, kShutdown };

// A task is released only while the first variable of `signal` has one of the values `modes`.
struct ModeGate {
  Index signal = 0;
  std::vector<std::int64_t> modes;
  bool in_cycle = false;  // as for a SignalInput
};

// The unit that is released and runs a body. An actor is one task, or one for each step of its sequences.
struct TaskPlan {
  std::string name;  // the actor's, or "actor.step"
  Location where;
  Index actor = 0;
  Release release = Release::kPeriodic;
  Index transaction = kNoIndex;
  bool terminal = false;  // a member whose signals no later member waits for

  Duration period{};  // for an event task that of its trigger, or zero
  Duration offset{};
  std::optional<Duration> deadline;  // from the instance's start; without one outputs are immediate
  std::optional<Duration> expiry;    // the deadline, or how long an immediate result is waited for
  Duration max_output_error{};       // a device write that would be later than this is a miss instead
  Duration max_dt{};
  bool recurs = false;        // another release is sure to come soon, or else its triggers go stale
  bool caps_every_dt = true;  // else max_dt is only for the release after a miss
  Index queue = 1;            // releases that can be outstanding at once
  std::optional<ModeGate> gate;
  Index cycle = 0;                // how many tasks can keep each other stale, if this is one of them
  bool follows_in_cycle = false;  // the step before it is another

  std::optional<Duration> wcet;
  std::optional<Duration> min_interval;  // between an event task's releases, as the file promises
  // Under a cyclic executive: for each of its releases in a super-period, how long after it the body starts.
  std::vector<std::optional<Duration>> table_delays;
  Index level = 0;  // of urgency among its node's tasks: 0 preempts all others

  std::vector<SignalInput> signal_inputs;
  std::vector<ChannelInput> channel_inputs;
  Index birth_from = kNoIndex;           // in signal_inputs
  std::shared_ptr<const Network> guard;  // may be null; sets guard_slot
  Index guard_slot = kNoIndex;           // while this is false the body is skipped and nothing is emitted
  std::shared_ptr<const Network> body;
  std::vector<Output> signal_outputs;
  std::vector<Output> channel_outputs;
  std::vector<Resumption> resumptions;
  bool upholds_standing = false;    // its misses end the leases of ActorPlan::standing
  bool is_origin_of_steps = false;  // an Output of another task has an Origin in it
};

// Neither a start-up nor a shutdown step.
inline bool IsRegular(const TaskPlan& task) {
  return task.release != Release::kStartup && task.release != Release::kShutdown;
}

// Every release of the task writes it.
inline bool IsSteady(const TaskPlan& task, const Output& output) {
  return IsRegular(task) && task.guard_slot == kNoIndex && output.when_slot == kNoIndex &&
         output.at_slot == kNoIndex;
}

// The deadline that a scheduler goes by, also for a task that has none.
inline Duration SchedulingDeadline(const TaskPlan& task) {
  return task.deadline.value_or(
      task.period > Duration::zero() ? task.period : task.min_interval.value_or(std::chrono::hours(1)));
}

struct ActorPlan {
  std::string name;
  Index node = 0;
  std::vector<Index> tasks;
  MemoryLayout memory;
  int priority = 0;  // the higher, the more urgent
  Index miss_limit = 3;
  bool stop_on_miss = false;
  Duration offset{};     // of its period's start
  Duration mode_lead{};  // from the beginning of its mode until the signals that its start-up reads have come
  Duration startup{};    // how long its start-up sequence takes
  std::vector<Index> channels;  // all that it writes
  std::vector<Index> standing;  // those that its start-up writes, and its regular releases do not
  // An actor on several nodes is one ActorPlan on each, all with one name. These are they, or none.
  std::vector<Index> replicas;
  std::vector<Index> state_signals;  // in which this replica tells the others its state
  std::uint64_t digest = 0;          // of all that its file says of it but its node
};

struct TransactionPlan {
  std::string name;
  Duration period{};
  Duration offset{};
  std::optional<Duration> deadline;
  bool on_arrival = false;     // `release: arrival`
  std::vector<Index> members;  // tasks, in the file's order
};

enum class Scheduler : std::uint8_t { kDeadlineMonotonic, kRateMonotonic, kEdf, kCyclic };
inline constexpr std::array<std::string_view, 4> kSchedulerNames{"dm", "rm", "edf", "cyclic"};

struct NodePlan {
  std::string name;
  std::optional<Endpoint> address;  // of its gRPC service; port 0 if only the host is given
  bool spin = true;                 // false for `precision: sleep`
  double spin_cap = 0.10;           // the share of a core that spinning may use
  std::optional<int> cpu;           // the core that its latch thread is pinned to
  Scheduler scheduler = Scheduler::kDeadlineMonotonic;
  Duration wake_latency = std::chrono::microseconds(100);  // the worst that the analysis assumes
  ClockPlan clock;
  std::vector<Setting> settings;  // of the keys above
  std::vector<Index> actors;
  std::vector<Index> devices;
  std::vector<Index> notes;  // the signals of that kind that it sends or listens to
  Index levels = 0;          // how many values TaskPlan::level takes here
};

// A checked system file with every name turned into an index. Immutable once loaded.
struct Plan {
  std::string name;
  std::vector<SourceFile> files;  // the system file, then what it names
  std::uint64_t version = 0;      // a digest of what they say, whatever their layout and comments
  BusPlan bus;
  ClockPlan clock;
  Duration holdover = std::chrono::seconds(1);  // without the sync master's announcements
  Endpoint gateway{"127.0.0.1", kDefaultHttpPort};
  std::vector<Setting> settings;  // of the keys above
  bool unsynchronised = false;    // some transaction has `release: arrival`

  std::vector<std::string> warnings;  // each "file:line:column: what is allowed but probably not meant"
  std::vector<std::string> advice;    // each "file:line:column: what could be better"

  std::vector<NodePlan> nodes;
  std::vector<DevicePlan> devices;
  std::vector<ChannelPlan> channels;
  std::vector<SignalPlan> signals;
  std::vector<TransactionPlan> transactions;
  std::vector<ActorPlan> actors;
  std::vector<TaskPlan> tasks;
  std::shared_ptr<const Specification> specification;

  Index NodeOf(Index task) const { return actors[tasks[task].actor].node; }
  bool StartsOnArrival(const TaskPlan& task) const {
    return task.transaction != kNoIndex && transactions[task.transaction].on_arrival;
  }
  std::string Label(Index task) const;      // "'controller'", or of a replica "'controller' on node 'spare'"
  std::string Place(Location where) const;  // "file:line:column"
};

std::vector<Index> TasksOf(const Plan& plan, const NodePlan& node);
// The replicas of an actor, or just itself.
std::vector<Index> CopiesOf(const Plan& plan, Index actor);
// The task's outputs, and then the state of its replica.
std::vector<Index> SignalsSentBy(const Plan& plan, Index task);

// Allocates nothing.
void SortWithoutRepeats(std::vector<Index>& indices);

template <typename Named>
std::optional<Index> FindByName(const std::vector<Named>& list, std::string_view name) {
  for (Index i = 0; i < list.size(); ++i) {
    if (list[i].name == name) return i;
  }
  return std::nullopt;
}

template <typename Named>
std::vector<std::string> NamesOf(const std::vector<Named>& list) {
  std::vector<std::string> names;
  names.reserve(list.size());
  for (const Named& element : list) names.push_back(element.name);
  return names;
}

}  // namespace takt
