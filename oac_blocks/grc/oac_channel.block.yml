id: oac_channel
label: OAC Channel
category: '[Over-the-air computation]/Air interface'
flags: [python]

parameters:
- id: nodes
  label: Nodes
  dtype: int
  default: '3'
- id: snr_db
  label: SNR (dB)
  dtype: real
  default: '30'
- id: noise
  label: Noise
  dtype: string
  default: gaussian
- id: noise_format
  label: Noise file's format
  dtype: string
  default: ''
  hide: part
- id: clocks
  label: Clocks
  dtype: enum
  default: shared
  options: [ideal, shared, free, pluto]
- id: frequency
  label: Frequency (Hz)
  dtype: real
  default: 915e6
  hide: part
- id: sample_rate
  label: Sample rate (Hz)
  dtype: real
  default: 1e6
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '1'
  hide: part
- id: start_spread
  label: Start spread (s)
  category: Impairments
  dtype: real
  default: '0.1'
  hide: part
- id: gain_spread_db
  label: Gain spread (dB)
  category: Impairments
  dtype: real
  default: '6'
  hide: part
- id: echo_db
  label: Echo level (dB)
  category: Impairments
  dtype: real
  default: '-15'
  hide: part
- id: echo_delay
  label: Echo delay (s)
  category: Impairments
  dtype: real
  default: 2e-6
  hide: part
- id: wander_deg
  label: Phase wander (deg in 1 s)
  category: Impairments
  dtype: real
  default: '1'
  hide: part
- id: converter_bits
  label: Converter bits
  category: Impairments
  dtype: int
  default: '12'
  hide: part
- id: dc_db
  label: DC offset (dB)
  category: Impairments
  dtype: real
  default: '-40'
  hide: part
- id: image_db
  label: IQ image (dB)
  category: Impairments
  dtype: real
  default: '-45'
  hide: part
- id: crystal_ppm
  label: Crystal error (ppm)
  category: Impairments
  dtype: real
  default: '25'
  hide: part
- id: stability
  label: Allan deviation at 0.1 s
  category: Impairments
  dtype: real
  default: 1e-10
  hide: part
- id: faults
  label: Faults
  category: Impairments
  dtype: raw
  default: '[]'
  hide: part
- id: fading
  label: Fading
  category: Fading
  dtype: string
  default: none
  hide: part
- id: rician_k_db
  label: Rician K (dB)
  category: Fading
  dtype: real
  default: '10'
  hide: part
- id: doppler_hz
  label: Doppler (Hz)
  category: Fading
  dtype: real
  default: '1'
  hide: part

inputs:
- label: node
  domain: stream
  dtype: complex
  multiplicity: ${ nodes }

outputs:
- label: samples
  domain: stream
  dtype: complex

asserts:
- ${ 1 <= nodes <= 128 }
- ${ -60 <= snr_db <= 150 }
- ${ 70e6 <= frequency <= 6e9 }
- ${ 521e3 <= sample_rate <= 6e6 }
- ${ seed >= 0 }
- ${ 0 <= start_spread <= 0.1 }
- ${ 0 <= gain_spread_db <= 30 }
- ${ -300 <= echo_db <= -7 }
- ${ 0 <= echo_delay <= 8e-6 }
- ${ 0 <= wander_deg <= 360 }
- ${ 4 <= converter_bits <= 24 }
- ${ -300 <= dc_db <= 0 }
- ${ -300 <= image_db <= 0 }
- ${ 0 <= crystal_ppm <= 50 }
- ${ 0 <= stability <= 1e-7 }
- ${ all(f['kind'] in ('underflow', 'overflow', 'phase-jump', 'mute', 'shadow') for f in faults) }
- ${ -60 <= rician_k_db <= 100 }
- ${ 0 <= doppler_hz <= 200 }

templates:
  imports: |-
    from oac_blocks.blocks.channel import Channel
    from oac_blocks.channel.settings import ChannelSettings, Fault
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  make: |-
    Channel(
        ChannelSettings(
            snr_db=${snr_db},
            noise=${noise},
            noise_format=${noise_format} or None,
            clocks='${clocks}',
            faults=tuple(Fault(**fault) for fault in ${faults}),
            start_spread=${start_spread},
            gain_spread_db=${gain_spread_db},
            echo_db=${echo_db},
            echo_delay=${echo_delay},
            wander_deg=${wander_deg},
            converter_bits=${converter_bits},
            dc_db=${dc_db},
            image_db=${image_db},
            crystal_ppm=${crystal_ppm},
            stability=${stability},
            fading=${fading},
            rician_k_db=${rician_k_db},
            doppler_hz=${doppler_hz},
        ),
        nodes=${nodes},
        frequency=${frequency},
        sample_rate=${sample_rate},
        seed=${seed},
    )

documentation: |-
  The emulated air of `oac run`: adds the nodes' streams as one receiver would hear them. The \
  parameters are the keys of an experiment's [channel] and [radio], and are read once.

  Each node has its own start, gain and phase, and nothing here corrects them. To compute over \
  this air with several nodes, use the OAC Transmitter and the OAC Receiver with the radio \
  loopback.

  In: each node's samples, with full scale at 1.
  Out: the receiver's samples. When an input ends, silence follows until every node has been \
  heard out.

  SNR (dB): at the slicer, for the weakest node when it sends at 0.18 rms, as a Framer does.
  Noise: gaussian, cauchy, or the path of a recording.
  Clocks: ideal has only a whole-sample start, a gain and a phase. shared adds a fractional \
  start, two echoes, phase wander, clipping converters, DC and an IQ image. free adds a crystal \
  for each radio, and pluto gives those crystals the stability of a measured pair of Plutos.
  Fading: none, rayleigh, rician, or the path of a trace of gain and phase against time. The \
  mean power gain is 1. Doppler is the largest shift of Clarke's spectrum.
  Faults: as in [{'kind': 'mute', 'node': 1, 'at': 0.5}], with at in seconds after the first \
  data frame. The kinds are underflow, overflow, phase-jump, mute and shadow.

file_format: 1
