"""What a host streams samples to or from."""
