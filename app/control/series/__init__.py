"""Readings, posted forecasts, built-in ones and rules become a field's number for each period."""
