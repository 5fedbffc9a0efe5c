id: oac_transmitter
label: OAC Transmitter
category: '[Over-the-air computation]/Radios'
flags: [throttle, python]

parameters:
- id: node
  label: Node
  dtype: int
  default: '0'
- id: radio
  label: Radio URI
  dtype: string
  default: ''
- id: connect
  label: Connect
  dtype: string
  default: tcp://127.0.0.1:5555
- id: input
  label: Input
  dtype: file_open
  default: ''
  hide: ${ 'none' if input else 'part' }
- id: column
  label: Column
  dtype: string
  default: ''
  hide: part
- id: input_port
  label: Input port
  dtype: enum
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
- id: max_gain_db
  label: Max gain (dB)
  dtype: real
  default: '-20'
- id: band
  label: Band (Hz)
  dtype: real_vector
  default: '[902e6, 928e6]'
  hide: part
- id: plugins
  label: Plug-ins
  dtype: raw
  default: '[]'
  hide: part
- id: wait
  label: Wait (s)
  dtype: real
  default: '120'
  hide: part
- id: key
  label: Key
  category: Keys
  dtype: file_open
  default: ''
  hide: part
- id: receiver_key
  label: Receiver key
  category: Keys
  dtype: file_open
  default: ''
  hide: part
- id: insecure
  label: Insecure
  category: Keys
  dtype: bool
  default: 'False'
  hide: part

inputs:
- label: values
  domain: stream
  dtype: float
  hide: ${ input_port != 'True' }

outputs:
- label: samples
  domain: stream
  dtype: complex
  optional: true

asserts:
- ${ 0 <= node < 128 }
- ${ -89.75 <= max_gain_db <= 0 }
- ${ len(band) == 2 and 0 <= band[0] < band[1] }
- ${ wait >= 0 }
- ${ isinstance(plugins, (list, tuple)) }
- ${ len(connect) > 0 }

templates:
  imports: |-
    from hosts.blocks.transmitter import Transmitter
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: |-
    Transmitter(
        ${node},
        ${radio},
        ${connect},
        input=${input},
        column=${column},
        max_gain_db=${max_gain_db},
        band=${band},
        plugins=${plugins},
        key=${key},
        receiver_key=${receiver_key},
        insecure=${insecure},
        wait=${wait},
        input_port=${input_port},
    )

documentation: |-
  Does what `oac tx` does: maps, frames and precodes one node's values as the receiver directs, \
  and streams them to its radio. The experiment comes from the receiver. The radio is left \
  silent when the run or the flowgraph ends. Untried on hardware.

  In, with Input port: this node's values, which stay here. Value i is combined with value i of \
  every other node; NaN sits the node out of one. A source that outruns the air is held back. \
  The port is float32, which holds whole numbers up to 2^24; give wider values as a table.
  Out: the samples given to the radio, with full scale at 1. The radio never waits for a slow \
  reader, which misses samples.

  Node: from 0.
  Radio URI: a Pluto's, as in ip:192.168.2.1, or loopback for the emulated air. An empty one is \
  refused when the flowgraph starts.
  Connect: the receiver's endpoint.
  Input, Column: a table of this node's own values, which stay here, and the column's name. If \
  empty, the receiver supplies the values.
  Input port: take the values from the flowgraph instead, as they come.
  Max gain (dB), Band (Hz): the highest gain, and the lowest and highest frequency, that a \
  receiver may ask for.
  Plug-ins: your own schemes or functions that may run, as in ['mine.py:Mine'].
  Wait (s): for the receiver to answer.
  Key, Receiver key: this host's .key_secret file, and the receiver's .key file. An endpoint \
  beyond this computer needs them, unless Insecure is set.

file_format: 1
