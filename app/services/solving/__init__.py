"""Plans on request: of a stored site or of a whole scenario, by one worker or by a crew."""
