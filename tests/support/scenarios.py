"""A scenario whose answer can be worked out by hand."""

# The house needs 4 kWh in the two dear hours. A lossless battery buys them in the cheap first hour.
SETPOINT_KW = 4
COST = 0.10 * (2 + 4)


def cheap_first_hour(sites=1, **changes):
    battery = {"id": "battery", "type": "battery", "capacity_kwh": 10, "initial_kwh": 0}
    battery |= {"charge_kw": 5, "discharge_kw": 5, "charge_efficiency": 1, "discharge_efficiency": 1}
    site = {
        "tariff": {"buy_price": [0.10, 0.40, 0.30], "sell_price": 0},
        "resources": [{"id": "house", "type": "load", "forecast_kw": 2}, battery],
    }
    return {
        "start": "2026-01-05T17:00:00+01:00",
        "period_minutes": 60,
        "periods": 3,
        "sites": [{"id": f"home-{number}", **site} for number in range(sites)],
        **changes,
    }
