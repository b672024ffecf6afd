# elevator.yaml without the backtracking: the controller stops the car and opens the door whenever the
# sensor's report comes. If that is late, the door opens between floors.
#   takt sim examples/elevator_naive.yaml --for 60s --delay 0s..1s --csv elevator.csv
#   takt verify examples/elevator_naive.yaml
takt: 1
name: elevator-naive

signals:  # all are events, and silence between them is normal
  sensed:  {vars: {floor: int}, max_age: none}                       # from the shaft to the access point
  arrival: {floor: int}                                              # and on to the controller
  call:    {vars: {floor: {type: int, initial: -1}}, max_age: none}  # the button that was pressed last
  opened:  {vars: {floor: int}, max_age: none}
  timer:   {vars: {rings: bool}, max_age: none}

nodes:
  lift:
    devices:
      car:
        driver: st_plant
        step: 250ms
        inputs: {motor: int, door_0: bool, door_1: bool, door_2: bool}    # motor: 1 up, -1 down
        states: {height: 2}       # floors 0, 1 and 2 are at 1, 3 and 5
        vars: {passed: {type: int, initial: -1}}
        equations:
          nearest: LREAL_TO_INT(FLOOR(height / 2))
          above: height - (2 * nearest + 1)
        derivatives: {height: motor / 2.0}
        events:
          - when: motor * above >= 0 AND motor <> 0 AND ABS(above) <= 0.25
            do: "passed := nearest;"
        outputs:
          floor: {value: passed, raises: change}
          position:               # 0 to 6: odd when level with a floor, even in between
            value: 2 * nearest + 1 + BOOL_TO_INT(above > 0.25) - BOOL_TO_INT(above < -0.25)
            raises: change
  access_point: {}

actors:
  sensor:
    node: lift
    trigger: car.floor
    outputs:
      sensed.floor: car.floor

  radio:
    node: access_point
    trigger: sensed
    outputs:
      arrival.floor: sensed.floor

  controller:
    node: lift
    startup:
      - {step: seek_floor_0, time: 1s, outputs: {car.motor: -1}}
    trigger: [arrival, call, timer]
    blocks:
      logic:
        type: st
        inputs: {arrived: bool, here: int, pressed: bool, rings: bool, wanted: int}
        outputs: {motor: {type: int, initial: -1}, door: {type: int, initial: -1}, wait: time}
        in:
          arrived: fresh(arrival)
          here: arrival.floor
          pressed: fresh(call)
          wanted: call.floor
          rings: fresh(timer)
        code: |
          VAR CONSTANT MOVING : INT := 0; OPEN : INT := 1; IDLE : INT := 2; END_VAR
          VAR state, target : INT; pending : BOOL; END_VAR
          wait := T#0s;
          pending := pending OR pressed;
          IF state = MOVING AND arrived AND here = target THEN
            state := OPEN; motor := 0; door := target; wait := T#4s;
          ELSIF state = OPEN AND rings THEN
            state := IDLE; door := -1;
          END_IF;
          IF state = IDLE AND pending THEN
            pending := FALSE;
            IF wanted = target THEN
              state := OPEN; door := target; wait := T#4s;
            ELSE
              state := MOVING; motor := SEL(wanted > target, -1, 1); target := wanted;
            END_IF;
          END_IF;
    outputs:
      car.motor: logic.motor
      car.door_0: logic.door = 0
      car.door_1: logic.door = 1
      car.door_2: logic.door = 2
      timer.rings: {value: TRUE, when: logic.wait > T#0s, at: now() + logic.wait}
      opened.floor: {value: logic.door, when: logic.wait > T#0s AND logic.door >= 0}

  passenger:                      # calls floors 1, 2 and 0, each 1 s after a door has opened
    node: lift
    trigger: opened
    deadline: 1s
    blocks:
      calls: {type: delay, of: int, in: calls.out + 1}
    outputs:
      call.floor: {value: (opened.floor + 1) MOD 3, when: calls.out < 3}

  observer:                       # controls nothing; it puts each new position in the CSV file
    node: lift
    trigger: car.position

properties:
  door_0_safe: {never: car.door_0 AND car.position <> 1}
  door_1_safe: {never: car.door_1 AND car.position <> 3}
  door_2_safe: {never: car.door_2 AND car.position <> 5}
  call_0_served: {whenever: fresh(call) AND call.floor = 0, then: car.door_0 AND car.position = 1, within: 15s}
  call_1_served: {whenever: fresh(call) AND call.floor = 1, then: car.door_1 AND car.position = 3, within: 15s}
  call_2_served: {whenever: fresh(call) AND call.floor = 2, then: car.door_2 AND car.position = 5, within: 15s}

verify:
  for: 60s
  delays: {sensed: [0s, 1s, 2s]}
