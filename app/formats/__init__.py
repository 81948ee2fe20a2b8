"""Files and protocols, to and from the domain."""
