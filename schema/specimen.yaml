# Has every kind of map that a system file can have, in each variant that takes other keys. generate.py notes
# which keys the loader asks for in them. It need not be a valid system.
takt: 1
name: specimen
bus: {round: 10ms}
clock: {ptp: required}
gateway: {}

types:
  composite:
    inputs: {x: {type: lreal}}
    parameters: {k: {type: lreal}}
    blocks: {inner: {type: delay, in: x}}
    outputs: {y: {value: x}}

signals:
  brief: {x: {type: lreal}}
  full: {vars: {x: {type: lreal}}}

nodes:
  host:
    clock: {ptp: required}
    devices:
      plant:
        driver: st_plant
        inputs: {u: {type: lreal}}
        states: {x: 0}
        derivatives: {x: u}
        events: [{when: x > 1, do: "x := 0;"}]
        outputs: {y: {value: x}}
      log: {driver: csv, read: {x: {}}}
      canbus: {driver: can, read: {x: {events: changes}, z: {signal: s}}, write: {y: {}}}
      sysfs: {driver: file, read: {x: {}}, write: {y: {}, z: {pwm: pwm0}}}
      knob: {driver: evdev, rollover: 24, read: {x: count, y: speed, z: {key: 1}}}
      dog: {driver: watchdog}
      pins: {driver: gpio, read: {x: {edge: both}}, write: {y: {}}}
      polled_pins: {driver: gpio, poll: 1s}
      broker: {driver: mqtt, will: {}, read: {x: {events: changes}}, write: {y: {}}}
      plc: {driver: modbus_tcp, read: {x: {holding: 0, events: changes}, z: {coil: 0}}, write: {y: {holding: 1}}}
      drive: {driver: modbus_rtu, read: {x: {holding: 0, events: changes}, z: {coil: 0}}, write: {y: {holding: 1}}}
      peer: {driver: udp, read: {x: {}}, write: {y: {}}}

transactions:
  fixed: {period: 1s, actors: []}
  immediate: {period: 1s, deadline: none, actors: []}

modes:
  plan: {period: 1s, states: {first: {}, second: {}}}

properties:
  answered: {whenever: "TRUE", then: "TRUE"}
  formula: {ltl: G a, where: {a: "TRUE"}}

verify:
  delays: {brief: {from: 0s, to: 1s, step: 1s}}
  lost_frames: {count: 1}
  execution_times: {periodic: {from: 0s, to: 1s, step: 1s}}
  inputs: {plant.y: {values: {from: 0, to: 1, step: 1}}}

actors:
  periodic:
    period: 1s
    deadline: none
    outputs: {plant.u: {value: 0}}
    blocks:
      machine: {type: state_machine, from_any: [{to: first}], states: {first: []}}
      selector: {type: modal, outputs: {y: {type: lreal}}, modes: {first: {}}}
      application: {type: iec61499, network: {counter: {fb: E_CTU}}}
  event: {trigger: brief}
  stepped:
    period: 1s
    startup: [{time: 1ms}]
    shutdown: [{time: 1ms}]
    sequence:
      - {time: 1ms, outputs: {brief.x: {value: 0}}, blocks: {one: {type: delay}}}
      - sequence: [{time: 1ms}]
