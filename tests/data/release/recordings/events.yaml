# Event actors, values and writes that wait for the instant that `at` chose, modes, sequences, and blocks with state.
takt: 1
name: events

signals:
  tick:    {n: dint}
  order:   {n: dint}
  done:    {n: dint, age: time}
  edge:    {n: dint}
  phase:   {n: dint}
  slow:    {x: lreal}
  fast:    {x: lreal}
  logic:   {busy: bool, held: bool, sum: lreal, mean: lreal, noise: lreal}
  timers:  {cycles: dint, delays: dint}
  idle:    {n: lreal}
  shaky:   {n: dint}
  trip_field:   {n: dint}
  trip_control: {n: dint}

nodes:
  field:
    devices:
      belt:
        driver: st_plant
        step: 100ms
        inputs: {pusher: dint, valve: lreal, lamp: lreal, horn: lreal, brake: lreal}
        states: {travel: 0}
        derivatives: {travel: 1}
        outputs:
          travel: travel
          eye: {value: travel - FLOOR(travel) > 0.45, raises: change}
  control: {}

modes:
  gear:
    node: control
    period: 2s
    lead: 500ms
    states:
      low:  {run: [creeper], switch: {high: tick.n MOD 10 < 5}}
      high: {run: [runner], switch: {low: tick.n MOD 10 >= 5}}

actors:
  ticker:
    node: control
    period: 400ms
    blocks: {count: {type: delay, of: dint, in: count.out + 1}}
    outputs: {tick.n: count.out}
  planner:
    node: control
    trigger: tick
    outputs: {order.n: {value: tick.n, at: now() + T#1350ms}}
  queued:                         # three or four releases are outstanding at a time
    node: field
    trigger: order
    deadline: 1300ms
    outputs: {done.n: order.n, done.age: age(order)}
  pusher:
    node: field
    trigger: belt.eye
    blocks: {count: {type: delay, of: dint, in: count.out + 1}}
    outputs:
      edge.n: count.out
      belt.pusher: {value: count.out, at: now() + T#1700ms, safe: -1}

  creeper:
    node: field
    period: 1s
    blocks: {sum: {type: integrator, in: {in: 1}}}
    outputs: {slow.x: sum.out, belt.lamp: sum.out}
  runner:
    node: field
    period: 500ms
    blocks: {sum: {type: integrator, in: {in: 10}}}
    outputs: {fast.x: sum.out, belt.lamp: sum.out}

  stepper:
    node: field
    period: 1200ms
    startup:
      - {step: purge, time: 300ms, outputs: {belt.valve: 9}}
    sequence:
      - step: look
        time: 400ms
        blocks: {count: {type: delay, of: dint, in: count.out + 1}}
        outputs: {phase.n: count.out}
      - step: odd
        if: count.out MOD 2 = 1
        sequence:
          - {step: open, time: 400ms, outputs: {belt.valve: belt.travel}}
          - {step: shut, time: 400ms, outputs: {belt.valve: 1}}
    shutdown:
      - {step: drain, time: 300ms, outputs: {belt.valve: -9}}
  warming:                        # still starting up when the node's miss file begins
    node: field
    period: 1s
    startup:
      - {step: warm, time: 6s, outputs: {belt.horn: 1}}
      - {step: settle, time: 1s, outputs: {belt.horn: 2}}
    outputs: {belt.horn: 3}
  shaky:                          # from 10 s on, misses two releases in three
    node: field
    period: 1s
    miss_limit: 2
    outputs:
      shaky.n: 1 / BOOL_TO_DINT(now() < T#10s OR TIME_TO_LINT(now()) MOD 3000 = 0)
      belt.brake: {value: 1, safe: -1}

  thinker:
    node: control
    period: 500ms
    blocks:
      wave: {type: square, period: 3s}
      machine:
        type: state_machine
        states:
          resting: [{to: busy, when: wave.q}]
          busy:    [{to: resting, when: NOT wave.q}]
      hold: {type: tof, pt: 1s, in: {in: machine.busy}}
      sum: {type: st, parameters: {stride: 1.0}, outputs: {n: lreal}, code: 'n := n + stride;'}
      mean: {type: moving_average, samples: 4, in: sum.n}
      noise: {type: noise, seed: 7}
      app:
        type: iec61499
        network:
          START: E_RESTART
          cycle: {fb: E_CYCLE, with: {DT: T#1500ms}}
          wait: {fb: E_DELAY, with: {DT: T#1400ms}}
          cycles: {fb: E_CTU, with: {PV: 100}}
          delays: {fb: E_CTU, with: {PV: 100}}
        connections:
          - START.COLD -> cycle.START
          - cycle.EO -> cycles.CU
          - cycle.EO -> wait.START
          - wait.EO -> delays.CU
    outputs:
      logic.busy: machine.busy
      logic.held: hold.q
      logic.sum: sum.n
      logic.mean: mean.out
      logic.noise: noise.out
      timers.cycles: app.cycles.CV
      timers.delays: app.delays.CV
  idler:                          # is stopped, given a parameter, and started again
    node: control
    period: 500ms
    blocks:
      sum: {type: st, parameters: {stride: 1.0}, outputs: {n: lreal}, code: 'n := n + stride;'}
    outputs: {idle.n: sum.n}

  # Each misses once, so that its node saves the seconds around that.
  trip_field:   {node: field, period: 1s, outputs: {trip_field.n: 1 / BOOL_TO_DINT(now() <> T#9s)}}
  trip_control: {node: control, period: 1s, outputs: {trip_control.n: 1 / BOOL_TO_DINT(now() <> T#9s)}}
