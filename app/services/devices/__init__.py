"""What devices ask for: setpoints, schedules and charging profiles."""
