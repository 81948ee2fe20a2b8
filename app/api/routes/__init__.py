"""One file of routes per topic."""
