# The DC motor with the times that `takt check` needs to say whether its deadlines hold.
takt: 1
name: dc-motor-timed

clock: {max_offset: 50us}
bus: {max_delay: 2ms}         # at 4ms the loop is no longer schedulable

signals:
  speed:    {rad_s: lreal}
  setpoint: {rad_s: lreal}
  command:  {volts: lreal}

nodes:
  field:
    devices:
      motor:
        driver: state_space       # states: speed, current
        a: [[-0.1, 500], [-5, -200]]
        b: [[0], [100]]
        c: [[1, 0]]
        inputs: [voltage]
        outputs: [speed]
  control: {}
  station: {}

transactions:
  speed_loop:
    period: 10ms
    deadline: 8ms
    actors: [sensor, controller, actuator]

actors:
  sensor:
    wcet: 100us
    node: field
    outputs:
      speed.rad_s: motor.speed

  controller:
    wcet: 500us
    node: control
    blocks:
      pi:
        type: pid
        kp: 0.1
        ki: 1.5
        min: -24
        max: 24
        in: {setpoint: setpoint.rad_s, measured: speed.rad_s}
    outputs:
      command.volts: pi.out

  actuator:
    wcet: 200us
    node: field
    outputs:
      motor.voltage: {value: command.volts, safe: 0}

  operator:
    wcet: 1ms
    node: station
    period: 100ms
    blocks:
      wave: {type: square, period: 4s, high: 100, low: 50}   # high for the first half
    outputs:
      setpoint.rad_s: wave.out
