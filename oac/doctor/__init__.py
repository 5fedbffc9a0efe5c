"""`oac doctor`: checks of the installation and of the radios."""
