"""`oac calibrate`: measures a set of radios over the air."""
