# A belt carries parcels past a photo-eye to a diverter 1.5 m further on. The controller is across a
# network with jitter, so it does not say "push now" but "push at this instant", well ahead of time.
#   takt sim examples/conveyor.yaml --for 10s --delay 0ms..100ms --csv conveyor.csv
takt: 1
name: conveyor

signals:
  # Events: between two boxes silence is normal.
  eye:    {vars: {blocked: bool}, max_age: none}
  divert: {vars: {push: bool}, max_age: none}
  gauge:  {travel: lreal}

nodes:
  field:
    devices:
      belt:
        driver: st_plant
        step: 5ms
        inputs: {pusher: bool}
        states: {travel: 0}       # m
        derivatives: {travel: 2}  # m/s
        outputs:
          travel: travel
          pushing: {value: pusher, raises: change}
          eye:                    # a parcel 0.4 m long in every metre
            value: travel - FLOOR(travel) > 0.595 AND travel - FLOOR(travel) < 0.995
            raises: change
  control: {}

actors:
  sensor:
    node: field
    trigger: belt.eye
    outputs:
      eye.blocked: belt.eye

  controller:                     # the pusher is out for as long as the parcel is in front of it
    node: control
    trigger: eye
    outputs:
      # 1.5 m at 2 m/s is 750 ms from when the eye saw the edge; the diverter's deadline is the last 50.
      divert.push: {value: eye.blocked, at: birth(eye) + T#700ms}

  diverter:                       # its node holds the orders, three or so at a time, until their instants
    node: field
    trigger: divert
    deadline: 50ms
    outputs:
      belt.pusher: {value: divert.push, safe: FALSE}

  observer:                       # controls nothing; it puts the belt's travel at each push in the CSV file
    node: field
    trigger: [belt.eye, belt.pushing]
    outputs:
      gauge.travel: belt.travel
