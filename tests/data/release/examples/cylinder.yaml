# Position control of a pneumatic cylinder over a radio link with random delay. Nothing waits for a
# deadline; the controller allows for the real age of each sample instead.
#   takt sim examples/cylinder.yaml --for 8s --delay 0ms..40ms --csv cylinder.csv
takt: 1
name: cylinder

signals:
  piston:  {position: lreal, target: lreal}   # m
  command: {valve: lreal}                     # -1 to 1

nodes:
  field:
    devices:
      cylinder:
        driver: state_space       # states: position, speed; 1 m/s at full valve, with a lag of 0.2 s
        a: [[0, 1], [0, -5]]
        b: [[0], [5]]
        c: [[1, 0]]
        inputs: [valve]
        outputs: [position]
  control: {}

actors:
  sensor:
    node: field
    period: 40ms
    deadline: none                # its output takes effect as soon as it arrives
    blocks:
      stroke: {type: square, period: 4s, high: 0.05, low: 0}
    outputs:
      piston.position: cylinder.position
      piston.target: stroke.out

  controller:
    node: control
    trigger: piston
    deadline: none
    blocks:
      last_birth:    {type: delay, of: time, initial: -40ms, in: birth(piston)}
      last_position: {type: delay, in: piston.position}
      pid:
        type: pid
        kp: 15
        ki: 2
        kd: 1.5
        min: -1
        max: 1
        in:
          # Aim short by as far as the piston has moved since it was sampled: speed * age.
          setpoint: >-
            piston.target - (piston.position - last_position.out)
            * TIME_TO_LREAL(age(piston)) / TIME_TO_LREAL(birth(piston) - last_birth.out)
          measured: piston.position
          dt: birth(piston) - last_birth.out    # between the samples, not between their arrivals
    outputs:
      command.valve: pid.out

  actuator:
    node: field
    trigger: command
    outputs:
      cylinder.valve: {value: command.valve, safe: 0}
