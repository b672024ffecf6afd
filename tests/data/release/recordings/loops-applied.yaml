# Transactions of each kind. Under a delay of 300 ms, `early` or `late` has a member waiting for its chain at
# any instant, and `fan_a` or `fan_b` has one of its two terminal members ended.
takt: 1
name: loops
holdover: 2s

signals:
  speed:    {rad_s: lreal, n: dint}
  command:  {volts: lreal}
  level:    {n: dint}
  answer:   {n: lint}
  ping:     {n: dint}
  pong:     {n: dint}
  fan_a_in: {n: dint}
  fan_b_in: {n: dint}
  seen_a:   {n: dint}
  seen_b:   {n: dint}
  own_a:    {n: dint}
  own_b:    {n: dint}
  setpoint: {rad_s: {type: real, initial: 1.5}, on: bool, spare: int, since: time}
  trip_field:   {n: dint}
  trip_control: {n: dint}

nodes:
  field:
    devices:
      motor: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [voltage], outputs: [speed]}
      lamp: {driver: state_space, a: [[-1]], b: [[1, 1]], c: [[1]], inputs: [u, v], outputs: [y]}
  control: {}

transactions:
  early:   {period: 800ms, actors: [sensor, controller, actuator]}
  late:    {period: 800ms, offset: 400ms, deadline: 750ms, actors: [gauge, echo, shower]}
  arrival: {period: 800ms, deadline: 750ms, release: arrival, actors: [pinger, ponger]}
  fan_a:   {period: 500ms, deadline: none, actors: [source_a, near_a, far_a]}
  fan_b:   {period: 500ms, offset: 250ms, deadline: none, actors: [source_b, near_b, far_b]}

actors:
  sensor:
    node: field
    blocks: {count: {type: delay, of: dint, in: count.out + 1}}
    outputs: {speed.rad_s: motor.speed, speed.n: count.out}
  controller:
    node: control
    blocks:
      pi: {type: pid, kp: 0.4, ki: 0.3, kd: 0.05, min: -24, max: 24, in: {setpoint: setpoint.rad_s, measured: speed.rad_s}}
    outputs: {command.volts: pi.out}
  actuator:
    node: field
    outputs: {motor.voltage: {value: command.volts, safe: 0}}

  gauge:
    node: field
    blocks: {count: {type: delay, of: dint, in: count.out + 3}}
    outputs: {level.n: count.out}
  echo:
    node: control
    blocks:
      sum: {type: st, inputs: {x: dint}, outputs: {n: lint}, in: {x: level.n}, code: 'n := n + x;'}
    outputs: {answer.n: sum.n}
  shower:
    node: field
    outputs: {lamp.u: {value: LINT_TO_LREAL(answer.n), safe: -1}}

  pinger:
    node: control
    blocks: {count: {type: delay, of: dint, in: count.out + 5}}
    outputs: {ping.n: count.out}
  ponger:
    node: field
    outputs: {pong.n: ping.n + 1, lamp.v: DINT_TO_LREAL(ping.n)}

  source_a:
    node: control
    blocks: {count: {type: delay, of: dint, in: count.out + 7}}
    outputs: {fan_a_in.n: count.out}
  near_a:
    node: field
    blocks: {count: {type: delay, of: dint, in: count.out + 1}}
    outputs: {own_a.n: count.out}
  far_a: {node: field, outputs: {seen_a.n: fan_a_in.n}}
  source_b:
    node: control
    blocks: {count: {type: delay, of: dint, in: count.out + 11}}
    outputs: {fan_b_in.n: count.out}
  near_b:
    node: field
    blocks: {count: {type: delay, of: dint, in: count.out + 1}}
    outputs: {own_b.n: count.out}
  far_b: {node: field, outputs: {seen_b.n: fan_b_in.n}}

  operator:
    node: control
    period: 1s
    blocks: {wave: {type: square, period: 4s, high: 12, low: 5}}
    outputs: {setpoint.rad_s: LREAL_TO_REAL(wave.out), setpoint.on: wave.q, setpoint.since: now()}

  # Each misses once, so that its node saves the seconds around that.
  trip_field:   {node: field, period: 1s, outputs: {trip_field.n: 1 / BOOL_TO_DINT(now() <> T#9s)}}
  trip_control: {node: control, period: 1s, outputs: {trip_control.n: 1 / BOOL_TO_DINT(now() <> T#9s)}}
