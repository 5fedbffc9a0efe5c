"""The emulated air. Hosts meet it only as a radio."""
