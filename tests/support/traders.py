"""One battery on a market."""

import numpy as np

from app.domain.scenario import Scenario
from app.planning.planner import plan

STORE = {"id": "battery", "type": "battery", "capacity_kwh": 20, "initial_kwh": 10, "charge_kw": 5, "discharge_kw": 4.5}
STORE |= {"charge_efficiency": 1, "discharge_efficiency": 0.9}


def market(prices, strategy, *resources, tariff=None, durations=None, **site):
    prices = np.asarray(prices).tolist()
    site |= {"id": "store", "strategy": strategy, "resources": list(resources or [STORE])}
    site["tariff"] = {"buy_price": prices, "sell_price": prices} | (tariff or {})
    timing = {"start": "2026-01-05T00:00Z", "period_minutes": 60, "durations_minutes": durations}
    return timing | {"periods": len(prices), "sites": [site]}


def planned(*args, **more):
    return plan(Scenario.parse(market(*args, **more)))


def first_resource(result):
    return result.sites[0].resources[0]
