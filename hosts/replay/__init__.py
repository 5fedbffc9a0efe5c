"""Decodes recordings through the receive graph."""

from oac_blocks.hidden import require_visible

require_visible("flowgraphs")
