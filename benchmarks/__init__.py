"""Speed and memory, as ratios measured in one run. Each module's `measure` gives its rows."""
