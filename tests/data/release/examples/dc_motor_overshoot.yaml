# The loop of dc_motor.yaml, as it answers a step to 100 rad/s while the network loses frames.
#   takt verify examples/dc_motor_overshoot.yaml
takt: 1
name: dc-motor-overshoot

properties:
  overshoot: {always: motor.speed < 125}

verify:
  for: 1s
  lost_frames: 2

signals: {speed: {rad_s: lreal}, setpoint: {rad_s: lreal}, command: {volts: lreal}}

nodes:
  field:
    devices:
      motor: {driver: state_space, a: [[-0.1, 500], [-5, -200]], b: [[0], [100]], c: [[1, 0]],
              inputs: [voltage], outputs: [speed]}
  control: {}
  station: {}

transactions:
  speed_loop: {period: 10ms, deadline: 8ms, actors: [sensor, controller, actuator]}

actors:
  sensor: {node: field, outputs: {speed.rad_s: motor.speed}}
  controller:
    node: control
    blocks:
      pi: {type: pid, kp: 0.1, ki: 1.5, min: -24, max: 24, in: {setpoint: setpoint.rad_s, measured: speed.rad_s}}
    outputs: {command.volts: pi.out}
  actuator: {node: field, outputs: {motor.voltage: command.volts}}
  operator: {node: station, period: 100ms, outputs: {setpoint.rad_s: 100}}
