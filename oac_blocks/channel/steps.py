"""The pieces of time in which the emulator works."""

import numpy as np

#: Receiver samples made at a time.
STEP = 2048
#: Samples before and after a step that the paths' filters reach.
MARGIN = 128
#: Samples of each node that go into a step.
WINDOW = STEP + 2 * MARGIN
#: Phases and moving gains are computed at knots this many samples apart, and are linear between.
KNOT = 128
#: The knots of a window, in samples from the start of its step.
KNOTS = np.arange(-MARGIN, STEP + MARGIN + 1, KNOT)
