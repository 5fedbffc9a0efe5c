id: oac_slicer_noise
label: OAC Slicer Noise
category: '[Over-the-air computation]/Symbols'
flags: [python]

parameters:
- id: noise
  label: Noise
  dtype: enum
  default: gaussian
  options: [gaussian, cauchy]
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part

inputs:
- label: in
  domain: stream
  dtype: complex

outputs:
- label: out
  domain: stream
  dtype: complex

asserts:
- ${ -200 <= snr_db <= 300 }
- ${ seed >= 0 }

templates:
  imports: |-
    from oac_blocks.blocks.slicer_noise import SlicerNoise
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: SlicerNoise('${noise}', ${snr_db}, ${seed})
  callbacks:
  - set_snr_db(${snr_db})

documentation: |-
  Adds white noise to symbols, at the SNR that channel.snr_db means: against one node's symbols \
  of unit mean energy, and not against their sum.

  In, out: symbols. For a radio's samples, use the OAC Channel.

  Noise: for gaussian, the SNR is 1 over the total complex variance. For cauchy, it is 1 over \
  the scale of I and of Q, which are independent.
  SNR (dB): it may follow a slider.
  Seed: the same seed gives the same noise.

file_format: 1
