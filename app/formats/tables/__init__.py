"""Tables as people save them, read into series and charging sessions."""
