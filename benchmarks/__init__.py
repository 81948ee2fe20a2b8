"""Speed targets, each measured beside its baseline in the same run. See `python -m benchmarks --help`."""
