"""Processes and their edges: experiments, hosts, the protocol, radios and run folders."""

from oac_blocks.hidden import require_visible

require_visible("calibration")
