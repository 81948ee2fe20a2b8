"""Studies as jobs."""
