# A servo axis as a cascade at three rates on three nodes: a path every 30 ms, the position loop every
# 20 ms, the speed loop every 10 ms. The age of the data that each one reads repeats every 60 ms,
# whatever the network does within the deadlines.
#   takt sim examples/multirate.yaml --for 3s --delay 0ms..5ms --csv multirate.csv
takt: 1
name: multirate

signals:
  path:     {rad: lreal}
  demand:   {rad_s: lreal, path_age: time, feedback_age: time}
  feedback: {rad: lreal, demand_age: time}

nodes:
  drive:
    devices:
      axis:
        driver: state_space       # states: angle, speed
        a: [[0, 1], [0, -10]]
        b: [[0], [50]]
        c: [[1, 0], [0, 1]]
        inputs: [voltage]
        outputs: [angle, speed]
  control: {}
  station: {}

actors:
  planner:
    node: station
    period: 30ms
    wcet: 8ms
    blocks:
      move: {type: ramp, to: 10, over: 1s}
    outputs:
      path.rad: move.out

  position_loop:
    node: control
    period: 20ms
    wcet: 6ms
    outputs:
      demand.rad_s: 5 * (path.rad - feedback.rad)
      demand.path_age: age(path)
      demand.feedback_age: age(feedback)

  speed_loop:
    node: drive
    period: 10ms
    wcet: 4ms
    blocks:
      pi: {type: pid, kp: 0.5, ki: 5, min: -24, max: 24, in: {setpoint: demand.rad_s, measured: axis.speed}}
    outputs:
      axis.voltage: pi.out
      feedback.rad: axis.angle
      feedback.demand_age: age(demand)
