"""Writes a finished folder's report, without letting that spoil the run."""

from pathlib import Path


def report_if_wanted(folder: Path) -> None:
    """Nothing yet."""
