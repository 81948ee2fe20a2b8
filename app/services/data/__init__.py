"""What is measured, forecast or uploaded, and how it is kept."""
