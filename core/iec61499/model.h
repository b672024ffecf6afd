#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/diagnostics.h"
#include "core/st/frame.h"

// Function block types and networks, as the files give them. Names are the same in any letter case.
namespace takt::iec61499 {

// An event or a variable.
struct Port {
  std::string name;  // of an adapter's port, with the adapter's: "motor.REQ"
  Location where;
  bool event = false;
  std::vector<Index> with;  // an event's variables, in the same list

  st::DataType type;
  std::vector<Value> initial;
  std::string generic;  // "ANY_NUM": each instance then has a type of its own
  bool constant = false;
  bool hidden = false;  // a timer's event, which nothing can be connected to
};

struct Adapter {
  std::string name;
  std::string type;
  bool plug = false;
};

struct Interface {
  std::vector<Port> inputs;
  std::vector<Port> outputs;
  std::vector<Adapter> adapters;  // their ports are among the inputs and outputs
};

struct Parameter {
  std::string name;
  SourceText value;
};

struct FbType;

struct Instance {
  std::string name;
  Location where;
  std::string type_name;
  std::vector<Parameter> parameters;
  std::shared_ptr<const FbType> type;  // null until it has been looked up
  bool subapplication = false;
};

// From `instance.port` or a port of the enclosing interface, to another.
struct Connection {
  std::string from;
  std::string to;
  Location where;
};

struct FbNetwork {
  std::vector<Instance> instances;
  std::vector<Connection> connections;
};

// An execution control chart. Its first state is the initial one.
struct Chart {
  struct Action {
    Index algorithm = kNoIndex;
    Index output = kNoIndex;
  };
  struct Transition {
    Index event = kNoIndex;
    std::optional<SourceText> guard;
    Index to = 0;
  };
  struct State {
    std::vector<Action> actions;
    std::vector<Transition> transitions;  // in order of priority
  };

  std::vector<State> states;

  // A state that `event[guard]` leads to from the first, and that returns there at once.
  void AddReaction(Index event, std::optional<SourceText> guard, std::vector<Action> actions);
};

struct FbType {
  std::string name;
  Location where;
  Interface interface;
  bool standard = false;  // built in, so its errors belong to the place of the instance

  std::vector<Port> internals;
  std::vector<st::Body> algorithms;
  Chart chart;

  std::optional<FbNetwork> network;  // of a composite or a subapplication, in place of the three above
};

// A type has a timer if it has this input. Its internal variables ARMED and DUE set the timer, and the event
// carries the birth in BORN.
inline constexpr std::string_view kTimerEvent = "EXPIRED";

std::optional<Index> FindPort(const std::vector<Port>& ports, std::string_view name);
std::vector<std::string> PortNames(const std::vector<Port>& ports);
// Associates each variable that no WITH names with every event, since it would otherwise never change.
void AssociateLooseData(std::vector<Port>& ports);

// Whether `kind` is one of the generic type's; nothing if the name is not a generic type.
std::optional<bool> InGenericType(std::string_view generic, st::Kind kind);
// The type of signals that carries `type` with the same bits, if there is one.
std::optional<Type> CarrierOf(const st::DataType& type);

}  // namespace takt::iec61499
