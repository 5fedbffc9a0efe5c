"""The front door: the command line, the Python API, sweeps and reports."""
