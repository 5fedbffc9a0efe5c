"""Fills a template. Everything that goes in is escaped."""

from importlib.metadata import version
from typing import Any

import jinja2

from oac.report import words
from oac.report.canvas import ORIGINS


def render(template: str, **facts: Any) -> str:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("oac.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update(figure=words.figure, percent=words.percent)
    pages.filters["whole"] = lambda count: words.UNKNOWN if count is None else f"{count:,}"
    return pages.get_template(template).render(
        words=words, origins=ORIGINS, version=version("oac-testbed"), **facts
    )
