# What editors show for a key, by place (see generate.py). A key may be left out. Blocks describe themselves.
system:
  takt: "The version of the file's format: 1."
  name: The system's name. Nodes ignore frames of other systems.
  holdover: How long transactions carry on without a sync master.
  bus: How nodes reach each other.
  clock: How the nodes' clocks are checked.
  gateway: Where metrics and the dashboard are served.
  plugins: Shared libraries with blocks and drivers, relative to this file.
  include: Files whose block types and plugins this one uses.
  types: Composite block types.
  signals: State messages, each with its variables and their types.
  nodes: The hosts, each with its devices.
  transactions: Chains of actors with one period and one deadline.
  modes: Sets of actors that are switched at a period boundary.
  actors: What runs, where and when.
  properties: What must hold, for takt verify, takt sim and the gateway to judge.
  verify: How far takt verify looks, and what it may vary.
system.properties.*:
  always: A condition that is true at every instant.
  never: A condition that is true at no instant.
  whenever: A premise, after which `then` must come.
  then: The condition that must follow the premise.
  within: The time that `then` has to come.
  ltl: A formula of linear temporal logic.
  where: The formula's conditions, by name.
system.verify:
  for: The horizon.
  delays: The delays that each frame of a signal, a node or the sync-master can have.
  lost_frames: How many frames can be lost.
  execution_times: The times that each body of an actor or a step can take.
  inputs: The values that a device's input can take.
system.signals.*:
  vars: The variables and their types.
  max_age: The signal is stale after this long without a new value.
system.nodes.*:
  devices: Sensors, actuators and simulated plants.
  precision: Whether the node spins or sleeps up to a device's instant.
system.transactions.*:
  period: The time between instances.
  offset: Shifts the instances from the origin.
  deadline: Outputs take effect this long after the start; none makes them immediate.
  actors: The members, in order.
  release: Start by the local clock, or on the sync's arrival.
system.actors.*:
  node: The node that runs the actor.
  period: The time between releases.
  offset: Shifts the releases from the origin.
  deadline: Outputs take effect this long after the release; none makes them immediate.
  trigger: The signal or device input that releases the actor.
  wcet: The body's worst-case execution time.
  on_miss: Hold the outputs after a miss, or stop the actor.
  miss_limit: Device outputs take their safe values after this many misses in a row.
  blocks: Function blocks, run in data-flow order.
  outputs: An expression for each signal.variable and device.channel that the actor writes.
  sequence: Steps that divide the period.
  startup: Steps that run once, before the first release.
  shutdown: Steps that run once, on exit.
step:
  step: The step's name.
  time: Its logical execution time.
  if: While this is false the step is skipped, and still takes its time.
output:
  value: A Structured Text expression.
  safe: What a device gets before the first good release, after too many misses and on exit.
  when: The output is written only while this is true.
  at: The instant at which the output takes effect.
transition:
  to: The next state.
  when: The guard.
  after: The least time in the current state.
