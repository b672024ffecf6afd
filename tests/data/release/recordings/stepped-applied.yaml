# One node, whose clock is stepped back.
takt: 1
name: stepped

signals:
  count: {n: lreal}

nodes:
  only:
    devices:
      lamp: {driver: state_space, a: [[-1]], b: [[1]], c: [[1]], inputs: [u], outputs: [y]}

actors:
  counter:
    node: only
    period: 500ms
    blocks:
      sum: {type: st, parameters: {stride: 2.0}, outputs: {n: lreal}, code: 'n := n + stride;'}
    outputs: {count.n: sum.n, lamp.u: {value: sum.n, safe: -1}}
