"""Where in a radial grid to put batteries, and how large."""
