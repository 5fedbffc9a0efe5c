"""Wiring: the GNU Radio graphs that every run and replay passes through."""
