id: oac_oscillator_bank
label: OAC Log-FSK Oscillator Bank
category: '[Over-the-air computation]/Symbols'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
  hide: part
- id: node
  label: Node
  dtype: int
  default: '0'

inputs:
- label: levels
  domain: stream
  dtype: float

outputs:
- label: symbols
  domain: stream
  dtype: complex

asserts:
- ${ scheme.settings.name == 'log-fsk' }
- ${ 0 <= node < scheme.nodes }

templates:
  imports: |-
    from oac_blocks.blocks.log_fsk import OscillatorBank
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: OscillatorBank(${scheme}, ${node})

documentation: |-
  Sends level s as the logarithm of DCT tone s + 1, so that adding the nodes' signals multiplies \
  their tones.

  In: whole levels, from 0. NaN sits a row out.
  Out: scheme.uses samples for each level, on I alone, of unit mean power.

  Scheme: the ID of an OAC Scheme variable. Its name must be log-fsk.
  Node: from 0.

file_format: 1
