# Makes the commands and the gateway show their optional fields: it has replicas, steps, a table, properties,
# a loop that is well and one that misses every other instance.
takt: 1
name: watched
bus: {max_delay: 1ms}

signals:
  sample:  {y: lreal, n: dint, on: bool}
  command: {u: lreal}
  half:    {n: dint}
  seen:    {n: dint}
  phase:   {n: dint}

nodes:
  field:
    clock: {ptp: monitor, socket: /nonexistent/ptp4l}
    devices:
      tank: {driver: state_space, a: [[-1]], b: [[1, 1]], c: [[1]], inputs: [u, v], outputs: [y]}
  a: {}
  b: {scheduler: cyclic}

transactions:
  loop:   {period: 200ms, deadline: 150ms, actors: [sensor, controller, actuator]}
  faulty: {period: 200ms, deadline: 150ms, actors: [stumbler, follower]}

actors:
  sensor: {node: field, wcet: 1ms, outputs: {sample.y: tank.y, sample.n: 1, sample.on: TRUE}}
  controller:
    node: [a, b]
    wcet: 1ms
    blocks:
      pi: {type: pid, kp: 0.4, ki: 0.3, in: {setpoint: 1, measured: sample.y}}
    outputs: {command.u: pi.out}
  actuator: {node: field, wcet: 1ms, outputs: {tank.u: command.u}}
  stumbler: {node: a, wcet: 1ms, outputs: {half.n: 1 / BOOL_TO_DINT(TIME_TO_LINT(now()) MOD 400 = 0)}}
  follower: {node: field, wcet: 1ms, outputs: {seen.n: half.n, tank.v: 0}}
  stepper:
    node: field
    period: 200ms
    sequence:
      - {step: one, time: 100ms, wcet: 1ms, outputs: {phase.n: 1}}
      - {step: two, time: 100ms, wcet: 1ms, outputs: {phase.n: 2}}

properties:
  bounded: {never: sample.y > 100}
  silent:  {never: sample.on}

verify:
  for: 600ms
  delays: {sample: [0ms, 10ms]}
