"""Running the service itself: starting, logging, watching and backing it up."""
