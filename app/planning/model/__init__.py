"""The site model. Each resource adds its variables and rules and returns its power; each cost prices power."""
