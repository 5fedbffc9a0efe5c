id: oac_demodulator
label: OAC Log-FSK Demodulator
category: '[Over-the-air computation]/Symbols'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
  hide: part

inputs:
- label: symbols
  domain: stream
  dtype: complex

outputs:
- label: estimates
  domain: stream
  dtype: float

asserts:
- ${ scheme.settings.name == 'log-fsk' }

templates:
  imports: |-
    from oac_blocks.blocks.log_fsk import Demodulator
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: Demodulator(${scheme})

documentation: |-
  Decodes the sum of the Oscillator Banks' signals. The peak decoder takes the exponential and \
  finds its highest DCT line. The ml decoder fits the histogram of the levels.

  In: scheme.uses samples for each value, starting with a value's first. Q is ignored.
  Out: one estimate for each value, in levels.

  Scheme: the ID of an OAC Scheme variable. Its name must be log-fsk.

file_format: 1
