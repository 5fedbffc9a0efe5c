"""Runs the program as `python -m oac`."""

from oac.cli import main

main()
