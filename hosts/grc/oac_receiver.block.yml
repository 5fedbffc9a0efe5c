id: oac_receiver
label: OAC Receiver
category: '[Over-the-air computation]/Radios'
flags: [throttle, python]

parameters:
- id: radio
  label: Radio URI
  dtype: string
  default: ''
- id: bind
  label: Bind
  dtype: string
  default: tcp://127.0.0.1:5555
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
- id: key
  label: Key
  category: Keys
  dtype: file_open
  default: ''
  hide: part
- id: allow
  label: Allow
  category: Keys
  dtype: dir_select
  default: ''
  hide: part
- id: insecure
  label: Insecure
  category: Keys
  dtype: bool
  default: 'False'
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
- ${ len(bind) > 0 }

templates:
  imports: |-
    from hosts.blocks.receiver import Receiver
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: |-
    Receiver(
        ${radio},
        ${bind},
        experiment=${experiment},
        overrides=${overrides},
        key=${key},
        allow=${allow},
        insecure=${insecure},
        out=${out},
        overwrite=${overwrite},
    )

documentation: |-
  Does what `oac rx` does: waits for the nodes, keeps them aligned, and writes a run folder. \
  Each node is an OAC Transmitter or an `oac tx`. Stopping the flowgraph ends the run and \
  silences every radio. Untried on hardware.

  The run never waits for a slow reader, which misses samples and symbols, but no estimate.

  Out, samples: the frames as received, with full scale at 1.
  Out, symbols: the equalised symbols of each data frame, delivered or not. One node has unit \
  mean energy.
  Out, estimates: the estimate column of results.csv, in order and in your units, as float32. A \
  lost value is NaN. float32 holds every sum up to 2^24. A wider result of the exact scheme is \
  never rounded: it is NaN here, with a warning, and whole in results.csv.

  Radio URI: a Pluto's, as in ip:192.168.2.1, or loopback for the emulated air. An empty one is \
  refused when the flowgraph starts.
  Bind: where the nodes connect.
  Experiment: a TOML file. If empty, the default experiment.
  Overrides: keys to change, as in {'nodes': 2, 'radio.frequency': 915e6}.
  Out: the folder for the results. If empty, a new one under runs, in the working directory.
  Overwrite: replace earlier results in it.
  Key, Allow: this host's .key_secret file, and a node's .key file or a folder of them. An \
  endpoint beyond this computer needs them, unless Insecure is set.

file_format: 1
