"""Stream tags that hold whole numbers."""

from collections.abc import Mapping
from typing import Any

from oac_blocks.blocks.base import gr

#: On a frame's first item: its batch's number, and how many values that holds.
BATCH = "oac_batch"
COUNT = "oac_count"


def add_tags(block: Any, offset: int, tags: Mapping[str, int]) -> None:
    """Tag the output item of number `offset`."""
    import pmt

    for key, number in tags.items():
        block.add_item_tag(0, offset, pmt.intern(key), pmt.from_long(number))


def next_tags(block: Any) -> dict[str, Any]:
    """The tags on the next input item."""
    return {tag.key: tag.value for tag in map(gr.tag_to_python, block.get_tags_in_window(0, 0, 1))}
