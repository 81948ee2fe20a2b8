"""What an operator puts: sites, tariffs, series, zones and who lives where."""
