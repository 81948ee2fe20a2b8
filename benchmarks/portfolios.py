"""Generated portfolios under an evening request. The same arguments give the same scenario."""

from typing import Any

import numpy as np

PERIODS = 96
HOURS = np.arange(PERIODS) / 4 + 12
EVENING = (HOURS >= 17) & (HOURS < 21)
REBOUND = (HOURS >= 21) & (HOURS < 27)


def portfolio(homes: int, *, mixed: bool = False, limit_kw: float = -1.6, seed: int = 0) -> dict[str, Any]:
    """Each home may draw `limit_kw` on average from 17:00 to 21:00, and is kept from a rebound after that."""
    random = np.random.default_rng(seed)
    daily = 0.10 + 0.03 * np.sin((HOURS - 13) / 24 * 2 * np.pi) + 0.04 * np.exp(-(((HOURS - 19) / 1.5) ** 2))
    price = (daily + random.normal(0, 0.006, PERIODS)).round(5).tolist()
    limits = np.where(EVENING, limit_kw * homes, np.where(REBOUND, (2.6 if mixed else 1.1) * homes, np.nan))
    return {
        "start": "2026-03-10T12:00:00Z",
        "period_minutes": 15,
        "periods": PERIODS,
        "time_limit_s": 600,
        "gap": 0.01 if mixed else 0.001,
        "sites": [_home(f"home-{index}", price, mixed, random) for index in range(homes)],
        "request": {"kind": "limit", "import_limit_kw": [None if np.isnan(kw) else kw for kw in limits.tolist()]},
    }


def _home(name: str, price: list[float], mixed: bool, random: np.random.Generator) -> dict[str, Any]:
    peak = np.exp(-(((HOURS - random.normal(19, 1)) / 2) ** 2))
    load = random.uniform(0.6, 1.5) * (0.25 + 0.9 * peak) * random.lognormal(0, 0.3, PERIODS)
    sun = np.maximum(np.cos((HOURS % 24 - 12.5) / 11 * np.pi), 0) * (abs(HOURS % 24 - 12.5) < 5.5)
    capacity = float(random.choice([7, 10, 13.5, 15]))
    battery = {"id": "battery", "type": "battery", "capacity_kwh": capacity, "charge_kw": 5, "discharge_kw": 5}
    battery |= {
        "initial_kwh": round(capacity * random.uniform(0.2, 0.8), 2),
        "discharge_cost": random.uniform(0.01, 0.05),
    }
    resources = [
        {"id": "house", "type": "load", "forecast_kw": load.round(3).tolist()},
        {"id": "pv", "type": "generator", "forecast_kw": (random.uniform(0, 3) * sun).round(3).tolist()},
        battery,
    ]
    tariff = {"buy_price": price, "sell_price": price, "energy_tax": 0.1088, "vat": 0.21}
    return {
        "id": name,
        "import_limit_kw": 17,
        "tariff": tariff,
        "resources": resources + (_more(random) if mixed else []),
    }


def _more(random: np.random.Generator) -> list[dict[str, Any]]:
    stay = {
        "arrival": f"2026-03-10T{random.integers(16, 20)}:{random.integers(60):02}:00Z",
        "departure": f"2026-03-11T0{random.integers(6, 9)}:{random.integers(60):02}:00Z",
        "energy_kwh": round(random.uniform(5, 30), 1),
    }
    car = {"type": "ev", "control": "interruptible", "max_kw": 11, "min_kw": 4.14, "delay_cost_per_hour": 0.05}
    boiler = {"type": "water_heater", "rated_kw": 2, "heating_c_per_hour": 8, "cooling_c_per_hour": 2, "min_c": 55}
    timers = {"max_off_minutes": 60, "min_rest_minutes": 90, "max_activations_per_day": 3}
    heating = {"type": "load", "control": "disconnectable", "cost_per_hour": round(random.uniform(0.3, 0.8), 2)}
    kinds: list[tuple[float, dict[str, Any]]] = [
        (0.7, car | {"id": "car", "sessions": [stay]}),
        (0.6, boiler | {"id": "boiler", "max_c": 75, "initial_c": round(random.uniform(57, 70), 1)}),
        (0.4, heating | timers | {"id": "heating", "forecast_kw": round(random.uniform(0.5, 1.5), 2)}),
    ]
    return [resource for share, resource in kinds if random.random() < share]
