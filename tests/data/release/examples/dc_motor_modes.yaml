# The DC motor with a manual and an automatic mode. Each takes over from the voltage that the other
# left, so a switch makes no bump.
#   takt sim examples/dc_motor_modes.yaml --for 6s --csv modes.csv
takt: 1
name: dc-motor-modes

signals:
  speed:   {rad_s: lreal}
  panel:   {automatic: bool, jog: lreal, setpoint: lreal}    # jog in V/s, setpoint in rad/s
  command: {volts: lreal, automatic: bool}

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
    node: field
    outputs:
      speed.rad_s: motor.speed

  controller:
    node: control
    blocks:
      supervisor:
        type: state_machine
        states:
          manual:    [{to: automatic, when: panel.automatic}]
          automatic: [{to: manual, when: NOT panel.automatic}]
      drive:
        type: modal               # runs only the mode that the supervisor is in
        machine: supervisor
        outputs: {volts: lreal}
        modes:
          manual:
            blocks:
              knob:
                type: integrator
                min: -24
                max: 24
                in: {in: panel.jog, reset: entered, reset_value: previous.volts}
            outputs: {volts: knob.out}
          automatic:
            blocks:
              pi:
                type: pid
                kp: 0.1
                ki: 1.5
                min: -24
                max: 24
                in:
                  setpoint: panel.setpoint
                  measured: speed.rad_s
                  manual: entered                 # for one release, which sets the integral to match
                  manual_value: previous.volts
            outputs: {volts: pi.out}
    outputs:
      command.volts: drive.volts
      command.automatic: supervisor.automatic

  actuator:
    node: field
    outputs:
      motor.voltage: {value: command.volts, safe: 0}

  operator:                       # jogs up for 1 s, goes to automatic at 2 s and back at 4 s, and so on
    node: station
    period: 100ms
    blocks:
      button:   {type: square, period: 4s, duty: 0.25, high: 4}
      selector: {type: square, period: 4s, delay: 2s}
    outputs:
      panel.jog: button.out
      panel.automatic: selector.q
      panel.setpoint: 100
