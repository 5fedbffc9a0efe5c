"""The transmitter host: a node, and the process that runs one or several."""

from oac_blocks.hidden import require_visible

require_visible("flowgraphs")
