"""History becomes a forecast with quantiles. Pure: the same history always gives the same forecast."""
