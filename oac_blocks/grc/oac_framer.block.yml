id: oac_framer
label: OAC Framer
category: '[Over-the-air computation]/Air interface'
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
- id: run_sample_rate
  label: Run's sample rate
  dtype: real
  default: '1e6'
  hide: part

inputs:
- label: symbols
  domain: stream
  dtype: complex

outputs:
- label: samples
  domain: stream
  dtype: complex

asserts:
- ${ 0 <= node < scheme.nodes }
- ${ scheme.nodes <= 128 }

templates:
  imports: |-
    from oac_blocks.blocks.framer import Framer
    from oac_blocks.frame.plan import FramePlan
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: Framer(FramePlan(${scheme}.nodes, ${scheme}.uses, ${run_sample_rate}), ${node})

documentation: |-
  Puts one node's symbols into frames: a guard, a pilot slot for each node, data blocks with a \
  cyclic prefix, and closing pilots that carry the batch's number, from 0.

  No correction is applied, so nodes on separate radios will not align. For those, use the OAC \
  Transmitter.

  In: a Mapper's symbols. Those that do not fill a last frame are not sent.
  Out: samples, with full scale at 1 and data at 0.18 rms. The band lies above DC and is a third \
  of the sample rate wide.

  Scheme: the ID of an OAC Scheme variable.
  Node: from 0.
  Run's sample rate: above 1e6, frames have more data blocks. Leave it at 1e6 for a recording \
  of format version 1, whatever its rate.

file_format: 1
