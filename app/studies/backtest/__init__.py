"""The live loop, run against a simulated clock and simulated devices."""
