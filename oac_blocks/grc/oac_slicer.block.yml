id: oac_slicer
label: OAC Slicer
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
- ${ scheme.uses >= 1 }

templates:
  imports: |-
    from oac_blocks.blocks.slicer import Slicer
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: Slicer(${scheme})

documentation: |-
  Estimates the function of the nodes' levels from the sum of their symbols, with the scheme's \
  decoder. It takes every node to be present and aligned.

  In: scheme.uses symbols for each value, scaled so that one node has unit mean energy.
  Out: one estimate for each value, in levels. Stream tags are passed on.

  Scheme: the ID of an OAC Scheme variable. The map and mmse decoders keep the noise that the \
  scheme was built for.

file_format: 1
