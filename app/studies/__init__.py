"""Questions that take many plans to answer. Data comes in through a `Library`, and progress goes out by a call."""
