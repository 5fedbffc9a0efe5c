"""The air interface: blocks, pilots, beacons, the precoder and the equaliser."""
