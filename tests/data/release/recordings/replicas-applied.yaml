# A member with two replicas, and a periodic actor with three.
takt: 1
name: replicas

signals:
  sample:   {y: lreal}
  command:  {u: lreal}
  setpoint: {y: lreal}
  trip_field: {n: dint}
  trip_a: {n: dint}
  trip_b: {n: dint}

nodes:
  field:
    devices:
      tank: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}
  a: {}
  b: {}

transactions:
  loop: {period: 500ms, actors: [sensor, controller, actuator]}

actors:
  sensor: {node: field, outputs: {sample.y: tank.y}}
  controller:
    node: [a, b]
    blocks:
      pi: {type: pid, kp: 0.4, ki: 0.3, in: {setpoint: setpoint.y, measured: sample.y}}
    outputs: {command.u: pi.out}
  actuator: {node: field, outputs: {tank.u: {value: command.u, safe: -1}}}
  planner:
    node: [a, b, field]
    period: 700ms
    blocks:
      sum: {type: st, parameters: {stride: 1.0}, outputs: {n: lreal}, code: 'n := n + stride;'}
    outputs: {setpoint.y: sum.n}

  # Each misses once, so that its node saves the seconds around that.
  trip_field: {node: field, period: 1s, outputs: {trip_field.n: 1 / BOOL_TO_DINT(now() <> T#9s)}}
  trip_a: {node: a, period: 1s, outputs: {trip_a.n: 1 / BOOL_TO_DINT(now() <> T#9s)}}
  trip_b: {node: b, period: 1s, outputs: {trip_b.n: 1 / BOOL_TO_DINT(now() <> T#9s)}}
