"""The receiver host, which also coordinates the nodes."""
