"""OpenADR 3.0 and 3.1 events, as an end node takes them."""
