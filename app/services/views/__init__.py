"""What only the dashboard asks for."""
