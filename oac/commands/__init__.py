"""One module for each command of the `oac` program."""
