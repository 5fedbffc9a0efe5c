"""The receiver host, which also coordinates the nodes."""

from oac_blocks.hidden import require_visible

require_visible("flowgraphs")
