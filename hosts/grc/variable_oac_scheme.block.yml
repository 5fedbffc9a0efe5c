id: variable_oac_scheme
label: OAC Scheme
category: '[Over-the-air computation]/Symbols'
flags: [show_id, python]

parameters:
- id: name
  label: Name
  dtype: string
  default: grid
  options: [grid, sumcomp, hybrid, log-fsk, channelcomp, analog, orthogonal, vote]
- id: nodes
  label: Nodes
  dtype: int
  default: '3'
- id: levels
  label: Levels
  dtype: int_vector
  default: '[4, 4]'
- id: decoder
  label: Decoder
  dtype: string
  default: ''
  hide: ${ 'none' if decoder else 'part' }
- id: function
  label: Function
  dtype: enum
  default: sum
  options: [sum, max, min, median, product, majority]
- id: noise
  label: Design noise
  dtype: string
  default: gaussian
  hide: part
- id: snr_db
  label: Design SNR (dB)
  dtype: real
  default: '30'
  hide: part
- id: spacings
  label: Spacings
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: alphabet
  label: Alphabet
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: node_alphabets
  label: Node alphabets
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: prior
  label: Prior
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: axis_noise_db
  label: Axis noise (dB)
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: bases
  label: Lattice bases
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: rho
  label: Lattice rho
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: hexagonal
  label: Hexagonal
  category: More keys
  dtype: bool
  default: 'False'
  hide: part
- id: samples
  label: Log-FSK samples
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: alpha
  label: Log-FSK alpha
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: points
  label: ChannelComp points
  category: More keys
  dtype: raw
  default: None
  hide: part
- id: parameters
  label: Plug-in parameters
  category: More keys
  dtype: raw
  default: None
  hide: part

value: ${ scheme_from(nodes=nodes, function=function, noise=noise, snr_db=snr_db, name=name, levels=levels,
  decoder=decoder, spacings=spacings, alphabet=alphabet, node_alphabets=node_alphabets, prior=prior, axis_noise_db=axis_noise_db,
  bases=bases, rho=rho, hexagonal=hexagonal, samples=samples, alpha=alpha, points=points, parameters=parameters) }

asserts:
- ${ nodes >= 1 }
- ${ 1 <= len(levels) <= 16 and min(levels) >= 1 }
- ${ -60 <= snr_db <= 150 }

templates:
  imports: |-
    from hosts.blocks.scheme import scheme_from
    from oac_blocks.blocks.script import report_failures; report_failures(__name__)
  var_make: |-
    self.${id} = ${id} = scheme_from(
        nodes=${nodes},
        function='${function}',
        noise=${noise},
        snr_db=${snr_db},
        name=${name},
        levels=${levels},
        decoder=${decoder},
        spacings=${spacings},
        alphabet=${alphabet},
        node_alphabets=${node_alphabets},
        prior=${prior},
        axis_noise_db=${axis_noise_db},
        bases=${bases},
        rho=${rho},
        hexagonal=${hexagonal},
        samples=${samples},
        alpha=${alpha},
        points=${points},
        parameters=${parameters},
    )

documentation: |-
  A variable that holds one scheme. Give its ID to the other blocks. It is built once, when the \
  flowgraph starts, and does not follow a slider.

  Other fields can use its attributes: nodes, uses (channel uses for one value), alphabets (each \
  node's number of levels), peak, and predicted_mse().

  Name, Levels, Decoder, and those under More keys: the keys of an experiment's [scheme]. Levels \
  are counted for each real axis, and the alphabet is their product. An empty Decoder, or None, \
  leaves the default.
  Function: of the nodes' levels. Not every scheme offers each.
  Design noise: gaussian, cauchy, or the path of a recording.
  Design SNR (dB): at the slicer. The optimised grid and the map and mmse decoders are made for \
  it.

file_format: 1
