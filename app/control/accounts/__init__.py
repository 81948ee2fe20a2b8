"""Money afterwards, from the meters: bills, settlements and drivers' compensation."""
