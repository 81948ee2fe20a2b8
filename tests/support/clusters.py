"""Two made-up days of a cluster whose price follows its demand."""

import numpy as np

START, HOURS = "2026-01-05T00:00Z", 48
_HOUR = np.arange(HOURS) % 24
DEMAND = 120 + 200 * np.exp(-(((_HOUR - 19) / 3) ** 2)) + np.random.default_rng(0).uniform(0, 40, HOURS)
SOLAR = 150 * np.exp(-(((_HOUR - 12) / 3) ** 2))
BATTERY = {"capacity_kwh": 10, "charge_kw": 5, "discharge_kw": 5, "charge_cost": 0.002}
CURVES = {
    "merit": {"kind": "merit_order", "l_max_kw": 350},
    "average": {"kind": "average_cost", "wind_price": 0.03, "solar_price": 0.05, "diesel_price": 0.25},
    "own": {
        "kind": "points",
        "points": [{"net_load_kw": kw, "price": price} for kw, price in ((0, 0.02), (150, 0.04), (300, 0.15))],
    },
}


def hourly(values, unit="kW"):
    return {"start": START, "period_minutes": 60, "values": list(values), "unit": unit}


def study(**fields):
    span = {"kind": "price_impact", "start": START, "end": "2026-01-07T00:00Z", "fleet_sizes": [20], "reruns": 2}
    return span | {"demand": hourly(DEMAND), "solar": hourly(SOLAR), "battery": BATTERY} | fields
