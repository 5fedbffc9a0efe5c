"""Knowing the radios from received samples: trackers, noise fit, stability and advice."""
