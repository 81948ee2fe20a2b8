"""One step of the loop: a stored site and what is known become a scenario, and a plan becomes setpoints."""
