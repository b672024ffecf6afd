#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "core/blocks/wiring.h"
#include "core/document/fields.h"
#include "core/document/load_context.h"
#include "core/plan/plan.h"

namespace takt {

// The names of one kind of thing, in the order of the Plan's list.
class NameIndex {
 public:
  explicit NameIndex(std::string kind) : kind_(std::move(kind)) {}

  void Add(const std::string& name);
  std::optional<Index> Find(const std::string& name) const;
  // Reports a name that is not there.
  std::optional<Index> Require(const std::string& name, Location where, Diagnostics& diagnostics) const;
  std::optional<Index> Require(const Item* name, Diagnostics& diagnostics) const;
  const std::vector<std::string>& names() const { return names_; }

 private:
  std::string kind_;
  std::vector<std::string> names_;
  std::unordered_map<std::string, Index> numbers_;
};

// Reports a name of a node, actor, step or transaction that a command line could not carry.
void CheckLabel(std::string_view name, Location where, Diagnostics& diagnostics);

// A Plan while it is being loaded, with what only the loader needs. Parts with errors are filled in as far
// as they can be, so that one pass finds the other errors too.
struct Draft {
  // A task and the place where it names something.
  struct Mention {
    Index task = 0;
    Location where;
  };
  struct Signal {
    bool has_max_age = false;  // the file gives it
    bool conditional = false;  // some producer gives it a `when`
    std::vector<bool> assigned;
    std::vector<Mention> writers;
    std::vector<Mention> readers;
  };
  struct Channel {
    bool has_safe = false;
    bool simulated = true;  // false if its device has a `sim` that lacks it
    bool simulates_events = true;
    std::vector<Mention> writers;
  };
  struct Membership {
    Index transaction = 0;
    Index position = 0;
    Location where;
  };

  explicit Draft(LoadContext& load) : context(load), diagnostics(load.diagnostics()) {}

  void Warn(Location where, std::string_view message);
  Index AddSignal(SignalPlan signal);
  // One that no expression can name. It must come after all that one can.
  Index AddHiddenSignal(SignalPlan signal);
  // Reports an unknown channel, unless an error in the device's own keys leaves it open which it has.
  std::optional<Index> RequireChannel(Index device, const std::string& name, Location where);
  std::optional<Index> RequireVariable(Index signal, const std::string& name, Location where);
  // Reports a device that is not on the node.
  void CheckLocal(Index device, Index actor, Location where);

  LoadContext& context;
  Diagnostics& diagnostics;
  Plan plan;
  NameIndex node_names{"node"};
  NameIndex device_names{"device"};
  NameIndex signal_names{"signal"};
  NameIndex transaction_names{"transaction"};
  NameIndex actor_names{"actor"};
  std::vector<Signal> signals;
  std::vector<Channel> channels;
  std::vector<Wiring> wirings;  // for each actor that has blocks or outputs
  std::vector<Index> mode_signals;
  std::vector<bool> broken_devices;
  std::vector<Duration> transaction_timeouts;
  std::unordered_map<std::string, Membership> memberships;  // by actor
};

}  // namespace takt
