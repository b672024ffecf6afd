# The DC motor, slowed for emulated processors. The probe lets the lab see each output from outside.
takt: 1
name: lab

bus: {interface: eth0}
clock: {ptp: required, max_offset: 10ms, holdover: 4s}

signals:
  speed: {rad_s: lreal}
  command: {volts: lreal}

nodes:
  field:
    address: 10.74.0.2:7471
    precision: sleep
    devices:
      motor:
        driver: state_space
        a: [[-0.1, 500], [-5, -200]]
        b: [[0], [100]]
        c: [[1, 0]]
        inputs: [voltage]
        outputs: [speed]
      probe:
        driver: udp
        send_to: 10.74.1.1:9
        write: {instance_ms: {format: int64, type: lint}, speed: float64, volts: float64}
  control:
    address: 10.74.0.1:7471
    precision: sleep

transactions:
  speed_loop:
    period: 200ms
    deadline: 160ms
    actors: [sensor, controller, actuator]

actors:
  sensor:
    node: field
    outputs:
      speed.rad_s: motor.speed

  controller:
    node: control
    blocks:
      pi: {type: pid, kp: 0.005, ki: 0.06, min: 0.1, max: 24, in: {setpoint: 100, measured: speed.rad_s}}
    outputs:
      command.volts: pi.out

  actuator:
    node: field
    outputs:
      motor.voltage: {value: command.volts, safe: 0}
      probe.instance_ms: TIME_TO_LINT(now())
      probe.speed: speed.rad_s
      probe.volts: {value: command.volts, safe: 0}
