"""A fleet of batteries that moves its own price."""
