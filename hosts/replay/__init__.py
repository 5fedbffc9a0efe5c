"""Decodes recordings through the receive graph."""
