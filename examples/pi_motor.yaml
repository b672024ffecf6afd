# A real DC motor with an encoder, on two Raspberry Pis. docs/deploy.md has the wiring and the set-up.
# The motor turns at 200 rad/s, and changes direction every 4 s. Without hardware:
#   takt sim examples/pi_motor.yaml --for 8s --plot pi_motor.html
takt: 1
name: pi-motor

signals:
  speed:    {rad_s: lreal}
  setpoint: {rad_s: lreal}
  command:  {effort: lreal}       # from -1 to 1

nodes:
  field:
    devices:
      encoder:
        driver: evdev
        name: rotary*
        rollover: 1000000         # `steps` in config.txt
        max_rate: 50000           # steps a second that it can never reach
        read:
          speed: {measure: speed, scale: 0.1309}    # 2 pi / 48 steps to a turn
        sim:                      # a small 12 V motor, and the bridge that drives it
          driver: st_plant
          parameters: {supply: 12, resistance: 5, k: 0.018, inertia: 4.0e-6, friction: 2.0e-6}
          inputs: {duty: lreal, reverse: bool, enable: bool}
          states: {shaft: 0, measured: 0}
          equations:
            volts: supply * duty * SEL(reverse, 1.0, -1.0)
            current: SEL(enable, 0.0, (volts - k * shaft) / resistance)
          derivatives:
            shaft: (k * current - friction * shaft) / inertia
            measured: (shaft - measured) / 0.01     # the driver's mean over 20 ms lags by half that
          outputs: {speed: measured}
      pwm:
        driver: file
        write:
          duty: {pwm: /sys/class/pwm/pwmchip0/pwm0, period: 50us}    # GPIO 12, at 20 kHz
        sim: encoder              # the same plant
      bridge:
        driver: gpio
        chip: gpiochip0
        write: {reverse: 23, enable: 24}
        sim: encoder
      dog:
        driver: watchdog
        timeout: 5s
  control: {}

transactions:
  speed_loop:
    period: 10ms
    deadline: 8ms
    actors: [sensor, controller, actuator]

actors:
  sensor:
    node: field
    outputs:
      speed.rad_s: encoder.speed

  controller:
    node: control
    blocks:
      pi:
        type: pid
        kp: 0.001
        ki: 0.016
        min: -0.5                 # half the supply, until you trust the wiring
        max: 0.5
        in:
          setpoint: setpoint.rad_s
          measured: speed.rad_s
          track: NOT driven(pwm.duty)    # after the motor was made safe, start again from zero
          track_value: 0
    outputs:
      command.effort: pi.out

  actuator:
    node: field
    outputs:
      pwm.duty: {value: ABS(command.effort), safe: 0}
      bridge.reverse: {value: command.effort < 0, safe: false}
      bridge.enable: {value: true, safe: false}

  # If this host hangs, nothing writes the safe values. The watchdog then resets it, which ends the pulses.
  alive:
    node: field
    period: 500ms
    outputs:
      dog.feed: {value: true, safe: false}

  operator:
    node: control
    period: 100ms
    blocks:
      wave: {type: square, period: 8s, high: 200, low: -200}
    outputs:
      setpoint.rad_s: wave.out
