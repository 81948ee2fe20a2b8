"""How unsure the forecasts are, in the terms that a site's strategy and risk take."""
