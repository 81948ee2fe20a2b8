"""Three-level control: a day-ahead bid, intra-hour replanning against it, and real-time correction."""
