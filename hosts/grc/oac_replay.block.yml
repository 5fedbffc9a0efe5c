id: oac_replay
label: OAC Replay
category: '[Over-the-air computation]/Recordings'
flags: [python]

parameters:
- id: capture
  label: Capture
  dtype: file_open
  default: ''
- id: experiment
  label: Experiment
  dtype: file_open
  default: ''
  hide: ${ 'none' if experiment else 'part' }
- id: overrides
  label: Overrides
  dtype: raw
  default: '{}'
  hide: part
- id: format
  label: Raw format
  dtype: string
  default: ''
  hide: part
- id: sample_rate
  label: File's sample rate (Hz)
  dtype: real
  default: '0'
  hide: part
- id: plugins
  label: Plug-ins
  dtype: raw
  default: '[]'
  hide: part
- id: out
  label: Out
  dtype: dir_select
  default: ''
  hide: part
- id: overwrite
  label: Overwrite
  dtype: bool
  default: 'False'
  hide: part
- id: frequency
  label: File's centre frequency (Hz)
  dtype: real
  default: '0'
  hide: part

outputs:
- label: samples
  domain: stream
  dtype: complex
  optional: true
- label: symbols
  domain: stream
  dtype: complex
  optional: true
- label: estimates
  domain: stream
  dtype: float
  optional: true

asserts:
- ${ isinstance(overrides, dict) }
- ${ isinstance(plugins, (list, tuple)) }
- ${ sample_rate >= 0 }
- ${ frequency >= 0 }

# Mako has a `capture` of its own, so ours is read from the context.
templates:
  imports: |-
    from hosts.blocks.replay import Replay
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: |-
    Replay(
        ${context.kwargs['capture']},
        experiment=${experiment},
        overrides=${overrides},
        format=${format} or None,
        sample_rate=${sample_rate} or None,
        plugins=${plugins},
        out=${out},
        overwrite=${overwrite},
        frequency=${frequency} or None,
    )

documentation: |-
  Does what `oac replay` does, and writes the same folder. A run's own recording gives that \
  run's estimates. It goes at the pace of its slowest reader, so throttle the samples to watch \
  it.

  Out, samples: the frames as received, with full scale at 1.
  Out, symbols: the equalised symbols of each data frame, delivered or not. One node has unit \
  mean energy.
  Out, estimates: the estimate column of results.csv, in order and in your units, as float32. A \
  lost value is NaN. float32 holds every sum up to 2^24. A wider result of the exact scheme is \
  never rounded: it is NaN here, with a warning, and whole in results.csv.

  Capture: a run's folder, or an IQ file.
  Experiment: the run's folder or file, for a recording that does not describe itself.
  Overrides: keys to change, as in {'scheme.decoder': 'mmse'}.
  Raw format: cf32, cf64, ci16, pluto, cs8 or cu8. Leave it empty if the file or its name says.
  File's sample rate (Hz): 0 takes it from the file.
  Plug-ins: your own schemes or functions that may run, as in ['mine.py:Mine'].
  Out: the folder for the results. If empty, a new one under runs, in the working directory.
  Overwrite: replace earlier results in it.
  File's centre frequency (Hz): where its receiver was tuned. 0 takes it from the file, or \
  measures it.

file_format: 1
