"""IQ files: one reader for every format, and a streaming resampler."""

from oac_blocks.iq.capture import Capture, Gap
from oac_blocks.iq.opening import open_capture
from oac_blocks.iq.resampler import resample

__all__ = ["Capture", "Gap", "open_capture", "resample"]
