"""IQ files."""
