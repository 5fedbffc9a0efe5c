id: oac_synchroniser
label: OAC Synchroniser
category: '[Over-the-air computation]/Air interface'
flags: [python]

parameters:
- id: scheme
  label: Scheme
  dtype: raw
  default: scheme
  hide: part
- id: values
  label: Values
  dtype: real
  default: '20000'
- id: run_sample_rate
  label: Run's sample rate
  dtype: real
  default: '1e6'
  hide: part

inputs:
- label: samples
  domain: stream
  dtype: complex

outputs:
- label: frames
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= values <= 1e11 }
- ${ scheme.nodes <= 128 }

templates:
  imports: |-
    from oac_blocks.blocks.synchroniser import Synchroniser
    from oac_blocks.frame.plan import FramePlan
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: Synchroniser(FramePlan(${scheme}.nodes, ${scheme}.uses, ${run_sample_rate}), ${values})

documentation: |-
  Finds the data frames in any receiver's stream, and corrects the timing, frequency and level \
  that their nodes have in common. It holds back 16 frames to average over, and gives them up \
  when its input ends.

  In: samples at the transmitters' sample rate, of any level.
  Out: whole frames, for an Equaliser. The first sample of each has the tags oac_batch, the \
  batch's number, and oac_count, the values in it. A frame that is broken or too faint is left \
  out. A batch that was sent twice comes twice.

  Scheme: the ID of an OAC Scheme variable.
  Values: how many were sent in all. It bounds the batch numbers, and gives the last batch's \
  length.
  Run's sample rate: above 1e6, frames have more data blocks. Leave it at 1e6 for a recording \
  of format version 1, whatever its rate.

file_format: 1
