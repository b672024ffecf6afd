# Imported from bottling.sys by `takt import`. Each resource is an actor.
# A signal carries what a block sends to other resources, and its data outputs that are connected to nothing.
# An event travels as a count with its two timestamps, so a lost frame loses no event.
# As in IEC 61499, a device that falls silent just sends no events: no signal goes stale.
takt: 1
name: bottling

signals:
  filler:
    max_age: none
    vars:
      FILLED_count: lint
      FILLED_birth: time
      FILLED_updated: time
      ML: lreal
  scale:
    max_age: none
    vars:
      REJECT_count: lint
      REJECT_birth: time
      REJECT_updated: time
      CORRECTION: lreal
      AGE: time
  crate:
    max_age: none
    vars:
      Q: bool
      CV: dint

nodes:
  line: {}
  quality: {}

actors:
  line:
    node: line
    period: 100ms
    blocks:
      app:
        type: iec61499
        types:
          - Checkweigher.fbt
          - Filler.fbt
        inputs:
          scale_REJECT: event
          scale_CORRECTION: lreal
        network:
          belt: {fb: E_CYCLE, with: {DT: T#300ms}}
          filler: Filler
          START: E_RESTART
        connections:
          - belt.EO -> filler.FILL
          - scale_REJECT -> filler.TRIM
          - scale_CORRECTION -> filler.BY_ML
          - START.COLD -> belt.START
        in:
          scale_REJECT.count: scale.REJECT_count
          scale_REJECT.birth: scale.REJECT_birth
          scale_REJECT.updated: scale.REJECT_updated
          scale_CORRECTION: scale.CORRECTION
    outputs:
      filler.FILLED_count: app.filler.FILLED.count
      filler.FILLED_birth: app.filler.FILLED.birth
      filler.FILLED_updated: app.filler.FILLED.updated
      filler.ML: app.filler.ML

  quality:
    node: quality
    period: 100ms
    blocks:
      app:
        type: iec61499
        types:
          - Checkweigher.fbt
          - Filler.fbt
        inputs:
          filler_FILLED: event
          filler_ML: lreal
        network:
          scale: {fb: Checkweigher, with: {TARGET: 500.0}}
          crate: {fb: E_CTU, with: {PV: 6}}
        connections:
          - filler_FILLED -> scale.WEIGH
          - scale.PASS -> crate.CU
          - filler_ML -> scale.ML
        in:
          filler_FILLED.count: filler.FILLED_count
          filler_FILLED.birth: filler.FILLED_birth
          filler_FILLED.updated: filler.FILLED_updated
          filler_ML: filler.ML
    outputs:
      scale.REJECT_count: app.scale.REJECT.count
      scale.REJECT_birth: app.scale.REJECT.birth
      scale.REJECT_updated: app.scale.REJECT.updated
      scale.CORRECTION: app.scale.CORRECTION
      scale.AGE: app.scale.AGE
      crate.Q: app.crate.Q
      crate.CV: app.crate.CV
