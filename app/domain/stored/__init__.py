"""Shapes that last: a scenario's own, with values that come from series and local-time rules."""
