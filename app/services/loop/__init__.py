"""The live control loop: the scheduler gives sites to jobs, and workers plan them."""
