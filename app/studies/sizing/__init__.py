"""What battery and PV to build at a site."""
