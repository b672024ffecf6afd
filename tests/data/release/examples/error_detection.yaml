# A controller that checks its sensor against a model of the plant before it acts. Its period is a
# sequence, so the valve moves 20 ms after the reading, and the slow model runs after that.
#   takt sim examples/error_detection.yaml --for 6s --csv error_detection.csv
takt: 1
name: error-detection

signals:
  health: {alarm: bool}

nodes:
  field:
    devices:
      pipe:
        driver: state_space       # the flow follows the valve with a lag of 0.5 s
        a: [[-2]]
        b: [[2, 0]]
        c: [[1]]
        d: [[0, 1]]               # the sensor's error adds to its reading
        inputs: [valve, sensor_error]
        outputs: [flow]

actors:
  controller:
    node: field
    period: 100ms
    sequence:
      - step: check               # 0 to 10 ms
        time: 10ms
        blocks:
          sanity:
            type: st
            inputs: {measured: lreal, expected: lreal}
            outputs: {alarm: bool, flow: lreal}
            code: |
              alarm := ABS(measured - expected) > 2;
              flow := measured;
            in: {measured: pipe.flow, expected: plant_model.out}

      - step: control             # 10 to 20 ms, on the reading that was checked
        time: 10ms
        if: NOT sanity.alarm
        blocks:
          pi: {type: pid, kp: 1, ki: 2, min: 0, max: 100, in: {setpoint: 10, measured: sanity.flow}}
        outputs:
          pipe.valve: pi.out

      - step: model               # 20 to 50 ms: predicts the next reading
        time: 30ms
        if: NOT sanity.alarm
        blocks:
          plant_model: {type: transfer_function, num: [0.1479, 0.0334], den: [1, -0.8187], in: pi.out}

      - step: report              # 50 to 60 ms, even if the steps before it were skipped
        time: 10ms
        outputs:
          health.alarm: sanity.alarm

  fault:                          # the sensor reads 5 too high from 3.05 s to 4.05 s, and again every 10 s
    node: field
    period: 100ms
    deadline: 50ms
    blocks:
      error: {type: square, period: 10s, delay: 3s, duty: 0.1, high: 5}
    outputs:
      pipe.sensor_error: error.out
