id: oac_equaliser
label: OAC Equaliser
category: '[Over-the-air computation]/Air interface'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
  hide: part
- id: check_alignment
  label: Check alignment
  dtype: bool
  default: 'True'
- id: run_sample_rate
  label: Run's sample rate
  dtype: real
  default: '1e6'
  hide: part

inputs:
- label: frames
  domain: stream
  dtype: complex

outputs:
- label: symbols
  domain: stream
  dtype: complex

asserts:
- ${ scheme.alignment != 'measured' }
- ${ scheme.nodes <= 128 }

templates:
  imports: |-
    from oac_blocks.blocks.tagged_equaliser import TaggedEqualiser
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: TaggedEqualiser(${scheme}, ${check_alignment}, ${run_sample_rate})

documentation: |-
  Judges each frame by its pilots, removes the channel that the nodes have in common, and gives \
  its data symbols. A frame that lacks a node, or whose pilots are drowned, gives nothing.

  In: a Synchroniser's frames, or the plain sum of the Framers' outputs.
  Out: symbols, for a Slicer. Each frame's first has the tags oac_batch and oac_count: use them \
  to tell which values are missing.

  Scheme: the ID of an OAC Scheme variable. The joint decoder needs the OAC Replay or the OAC \
  Receiver instead.
  Check alignment: also leave out frames whose nodes are too far apart for the decoder.
  Run's sample rate: above 1e6, frames have more data blocks. Leave it at 1e6 for a recording \
  of format version 1, whatever its rate.

file_format: 1
