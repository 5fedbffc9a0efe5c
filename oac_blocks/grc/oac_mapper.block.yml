id: oac_mapper
label: OAC Mapper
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
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part

inputs:
- label: levels
  domain: stream
  dtype: float

outputs:
- label: symbols
  domain: stream
  dtype: complex

asserts:
- ${ 0 <= node < scheme.nodes }
- ${ seed >= 0 }

templates:
  imports: |-
    from oac_blocks.blocks.mapper import Mapper
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: Mapper(${scheme}, ${node}, ${seed})

documentation: |-
  Maps one node's levels to the scheme's symbols. Add the outputs of all the nodes' Mappers, and \
  give the sum to a Slicer.

  In: levels, from 0 to the alphabet's size less one. They are whole numbers, except for hybrid \
  and analog. A level outside takes the nearer end. NaN sits a row out.
  Out: scheme.uses symbols for each level, of unit mean energy.

  Scheme: the ID of an OAC Scheme variable.
  Node: from 0.
  Seed: for schemes that draw random phases, such as vote.

file_format: 1
