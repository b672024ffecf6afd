# Holds a tank at 10 litres through an on/off valve. The block `pulse_density` and the
# driver `tank` come from tank.cc, which must be built first: see docs/plugins.md.
takt: 1
name: tank
plugins: [build/libtank.so]

nodes:
  skid:
    devices:
      tank: {driver: tank, inflow: 4, outflow: 1}

actors:
  level:
    node: skid
    period: 100ms
    blocks:
      pi: {type: pid, kp: 0.3, ki: 0.1, min: 0, max: 1, in: {setpoint: 10, measured: tank.litres}}
      pulses: {type: pulse_density, in: pi.out}
    outputs:
      tank.valve: pulses.on
