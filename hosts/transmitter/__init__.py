"""The transmitter host: a node, and the process that runs one or several."""
