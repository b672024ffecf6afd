# The command depends on every variable of the sample, and on how often the controller has run.
takt: 1
name: frames

signals:
  sample:  {y: lreal, on: bool, x: real, small: int, n: dint, big: lint, span: time}
  command: {u: lreal, runs: lint}

nodes: {field: {}, a: {}, b: {}}

transactions:
  loop: {period: 300ms, deadline: 250ms, actors: [sensor, controller, actuator]}

actors:
  sensor:
    node: field
    blocks: {count: {type: delay, of: dint, in: count.out + 1}}
    outputs:
      sample.y: DINT_TO_LREAL(count.out) / 3
      sample.on: TRUE
      sample.x: 0.25
      sample.small: -7
      sample.n: count.out
      sample.big: 5000000000
      sample.span: T#20ms
  controller:
    node: [a, b]
    blocks:
      count: {type: st, outputs: {n: lint}, code: 'n := n + 1;'}
      sum: {type: integrator, in: {in: sample.y}}
    outputs:
      command.runs: count.n
      command.u: >-
        sum.out + REAL_TO_LREAL(sample.x) + TIME_TO_LREAL(sample.span)
        + LINT_TO_LREAL(sample.big + sample.n + sample.small + BOOL_TO_INT(sample.on))
  actuator:
    node: field
    blocks: {last: {type: delay, in: command.u}}
