# Fault location, isolation and service restoration. A tree falls on section 1 of feeder 1. The substation
# trips the breaker; the control centre then opens the switches, and feeds sections 2 and 3 from next door.
#
#   supply --CB1-- section 1 --S11-- section 2 --S12-- section 3
#                   (fault)              |                 |
#                                  SF1, feeder 2     SF2, feeder 3
#
#   takt sim examples/feeder.yaml --for 200ms --delay 0ms..20ms --csv feeder.csv
#   takt verify examples/feeder.yaml
# Both exit with 1, because the property `immediate` is there to fail.
takt: 1
name: feeder

signals:
  status: {tripped: bool, isolated: bool, supplied: int, unsafe: bool}
  orders: {isolate: bool, restore: bool}

nodes:
  substation:
    devices:
      grid:
        driver: st_plant
        step: 5ms
        inputs: {fault: bool, open_cb1: bool, open_s11: bool, open_s12: bool, close_sf1: bool, close_sf2: bool}
        vars:                     # TRUE is closed. A switch stays where it was put, so FALSE is a safe order.
          cb1: {type: bool, initial: TRUE}
          s11: {type: bool, initial: TRUE}
          s12: {type: bool, initial: TRUE}
          sf1: bool
          sf2: bool
        events:
          - {when: open_cb1,  do: "cb1 := FALSE;"}
          - {when: open_s11,  do: "s11 := FALSE;"}
          - {when: open_s12,  do: "s12 := FALSE;"}
          - {when: close_sf1, do: "sf1 := TRUE;"}
          - {when: close_sf2, do: "sf2 := TRUE;"}
        equations:
          live_2: (cb1 AND s11) OR sf1 OR (sf2 AND s12)
          live_3: (live_2 AND s12) OR sf2
          live_1: cb1 OR (live_2 AND s11)
        outputs:
          cb1: cb1
          s11: s11
          s12: s12
          current: {value: "SEL(cb1, 0, SEL(fault, 1, 3))", type: int}    # none, normal, or above the limit of 2
          supplied: BOOL_TO_INT(live_1) + BOOL_TO_INT(live_2) + BOOL_TO_INT(live_3)
          # A switch has opened before the breaker, or another feeder feeds the fault.
          unsafe: fault AND ((cb1 AND NOT (s11 AND s12)) OR (s11 AND (sf1 OR (sf2 AND s12))))
  centre: {}

actors:
  protection:                     # beside the breaker, so that no network delays the trip
    node: substation
    period: 10ms
    deadline: 5ms
    outputs:
      grid.open_cb1: grid.current > 2
      status.tripped: NOT grid.cb1
      status.isolated: NOT grid.s11 AND NOT grid.s12
      status.supplied: grid.supplied
      status.unsafe: grid.unsafe

  flisr:                          # each step waits until the one before is reported done
    node: centre
    period: 10ms
    blocks:
      plan:
        type: state_machine
        states:
          normal:    [{to: isolating, when: status.tripped}]
          isolating: [{to: restoring, when: status.isolated}]
          restoring: []
    outputs:
      orders.isolate: NOT plan.normal
      orders.restore: plan.restoring

  switchgear:
    node: substation
    period: 10ms
    outputs:
      grid.open_s11: orders.isolate
      grid.open_s12: orders.isolate
      grid.close_sf1: orders.restore
      grid.close_sf2: orders.restore

  tree:                           # falls at 25 ms, between two scans
    node: substation
    startup:
      - {step: fall, time: 25ms, outputs: {grid.fault: TRUE}}

properties:
  fault_isolated: {ltl: G (grid.fault -> F (NOT grid.cb1 AND NOT grid.s11))}
  trip_isolates:  {ltl: G (NOT grid.cb1 -> F NOT grid.s11)}
  timely:         {whenever: grid.fault, then: NOT grid.cb1, within: 15ms}     # in this scan or the next
  secure:         {ltl: G (NOT grid.open_cb1 AND X grid.open_cb1 -> overcurrent), where: {overcurrent: grid.current > 2}}
  immediate:      {whenever: grid.current > 2, then: NOT grid.cb1, within: 0s} # no controller that scans can
  safe:           {never: grid.unsafe}

verify:
  for: 200ms
  delays: {substation: [0ms, 20ms], centre: [0ms, 20ms]}
