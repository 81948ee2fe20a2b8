"""A made-up street for the demo: the requests that an operator would send to set it up."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from app.domain.horizon import Floats

ZONE = "Europe/Amsterdam"
PERIODS = 2 * 96

Document = dict[str, Any]
Request = tuple[str, str, Document]

SUPPLIER = {"buy_price": {"series": "day-ahead", "offset": 0.02}, "sell_price": {"series": "day-ahead"}}
DYNAMIC = SUPPLIER | {"energy_tax": 0.09, "vat": 0.21}
DAY_AND_NIGHT = {"buy_price": {"rules": [{"start": "23:00", "end": "07:00", "value": 0.19}], "otherwise": 0.33}}
TERMS = {"margin": 0.3, "least_price_per_kwh": 0.15, "penalty_per_kwh": 0.5}


class Street:
    def __init__(self, now: datetime) -> None:
        self._now = now.replace(microsecond=0)
        self._start = now.replace(minute=0, second=0, microsecond=0)
        times = ((self._start + timedelta(minutes=15 * step)).astimezone(ZoneInfo(ZONE)) for step in range(PERIODS))
        self._hours = np.array([time.hour + time.minute / 60 for time in times])
        self._noise = np.random.default_rng(1)
        self._data: list[Request] = []

    def requests(self) -> Iterator[Request]:
        """Series come before the tariffs and sites that name them, and sites before their sessions."""
        prices = 75 + 70 * self._bump(8, 1.5) - 90 * self._bump(13.5, 2.5) + 170 * self._bump(19.5, 1.8)
        self._series("day-ahead", "EUR/MWh", "readings", self._even(prices + self._noise.normal(0, 4, PERIODS)))
        sites = self._sites()
        yield from self._data
        yield "PUT", "/v1/tariffs/dynamic", DYNAMIC
        yield "PUT", "/v1/tariffs/day-and-night", DAY_AND_NIGHT
        for name, site in sites.items():
            yield "PUT", f"/v1/sites/{name}", {"timezone": ZONE, "tariff": "dynamic", "import_limit_kw": 17, **site}
        yield "PUT", "/v1/zones/street", {"sites": list(sites), "dso": "grid", "timezone": ZONE, "terms": TERMS}
        yield self._car("commuter", "car", 20, energy_kwh=32)
        yield self._car("two-way-car", "car", 22, capacity_kwh=64, arrival_kwh=38, target_kwh=48, min_kwh=20)
        for bay in range(1, 5):
            yield self._car("garage", f"bay-{bay}", 10 + 3 * bay, energy_kwh=12 + 5 * bay)

    def congestion(self) -> Document:
        """What its grid operator asks: 12 kW less for two hours, and at most 15 kW more in the hour after."""
        start, end = (self._start + timedelta(hours=hours) for hours in (2, 5))
        asked = {"kind": "flexibility", "min_kw": [12] * 8 + [-15] * 4}
        return asked | {"start": start.isoformat(), "end": end.isoformat()}

    def _sites(self) -> dict[str, Document]:
        charger = {"id": "car", "type": "ev", "control": "interruptible", "max_kw": 11, "min_kw": 1.4}
        two_way = charger | {"control": "v2x", "discharge_kw": 7, "discharge_cost": 0.03}
        bays = [charger | {"id": f"bay-{bay}", "min_kw": 0} for bay in range(1, 5)]
        boiler = {"id": "boiler", "type": "water_heater", "rated_kw": 2.5, "heating_c_per_hour": 12, "max_c": 80}
        boiler |= {"cooling_c_per_hour": 2, "min_c": 50, "initial_c": self._state("family-boiler", "degC", 58)}
        pump = {"id": "pool-pump", "type": "load", "control": "shift_volume", "max_kw": 1.5}
        pump |= {"forecast_kw": {"rules": [{"start": "18:00", "end": "22:00", "value": 1.5}], "otherwise": 0}}
        pump |= {"windows": [{"start": "09:00", "end": "23:00"}]}
        cooler = {"id": "cold-store", "type": "load", "control": "disconnectable", "forecast_kw": 4}
        cooler |= {"cost_per_hour": 1.2, "max_off_minutes": 30, "min_rest_minutes": 120}
        return {
            "solar-home": {"resources": [self._house("solar-home", 1), self._pv("solar-home", 6), self._battery(10)]},
            "commuter": {"resources": [self._house("commuter", 0.8), charger]},
            "two-way-car": {"resources": [self._house("two-way-car", 1.2), two_way]},
            "family": {"tariff": "day-and-night", "resources": [self._house("family", 1.5), boiler]},
            "villa": {"export_limit_kw": 5, "resources": [self._house("villa", 2), self._pv("villa", 9), pump]},
            "shop": {"import_limit_kw": 35, "resources": [self._house("shop", 6), cooler, self._battery(30)]},
            "garage": {"import_limit_kw": 22, "resources": bays},
        }

    def _house(self, site: str, size: float) -> Document:
        power = (0.25 + 0.7 * self._bump(7.5, 1) + 1.3 * self._bump(19, 2)) * self._noise.uniform(0.8, 1.2, PERIODS)
        forecast = self._series(f"{site}-load", "kW", "forecasts", self._even(size * power))
        return {"id": "building", "type": "load", "forecast_kw": forecast}

    def _pv(self, site: str, peak_kw: float) -> Document:
        watts = 1000 * peak_kw * np.maximum(self._bump(13.5, 2.8) - 0.1, 0)
        forecast = self._series(f"{site}-pv", "W", "forecasts", self._even(watts))
        return {"id": "pv", "type": "generator", "control": "reducible", "forecast_kw": forecast}

    def _battery(self, capacity_kwh: float) -> Document:
        level = self._state(f"battery-{capacity_kwh}-soc", "%", 45)
        sizes = {"capacity_kwh": capacity_kwh, "charge_kw": capacity_kwh / 2, "discharge_kw": capacity_kwh / 2}
        return {"id": "battery", "type": "battery", "initial_kwh": level, "discharge_cost": 0.02, **sizes}

    def _car(self, site: str, charger: str, stay_hours: float, **need: float) -> Request:
        stay = {"arrival": self._now.isoformat(), "departure": (self._now + timedelta(hours=stay_hours)).isoformat()}
        return "POST", f"/v1/sites/{site}/resources/{charger}/sessions", {**stay, **need}

    def _state(self, name: str, unit: str, value: float) -> Document:
        return self._series(name, unit, "readings", {"readings": [{"time": self._now.isoformat(), "value": value}]})

    def _series(self, name: str, unit: str, kind: str, values: Document) -> Document:
        self._data += [("PUT", f"/v1/series/{name}", {"unit": unit}), ("POST", f"/v1/series/{name}/{kind}", values)]
        return {"series": name}

    def _even(self, values: Floats) -> Document:
        return {"start": self._start.isoformat(), "period_minutes": 15, "values": values.round(2).tolist()}

    def _bump(self, hour: float, width_hours: float) -> Floats:
        """A bell around a local time of day, 1 at its top."""
        apart: Floats = (self._hours - hour + 12) % 24 - 12
        return np.exp(-0.5 * (apart / width_hours) ** 2)
