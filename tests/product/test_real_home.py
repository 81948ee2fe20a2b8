"""Real data through real processes: Postgres with Celery on Redis, and the embedded service."""

import csv
import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.support.stored import BATTERY, ok, plan_now

ZONE = ZoneInfo("Europe/Amsterdam")
TARIFF = {"buy_price": {"series": "price", "offset": 0.02}, "sell_price": {"series": "price"}, "vat": 0.21}
TARIFF["grid_fee"] = {"rules": [{"start": "23:00", "end": "07:00", "value": 0.03}], "otherwise": 0.08}
RESOURCES = [
    BATTERY | {"initial_kwh": {"series": "soc"}},
    {"id": "house", "type": "load", "forecast_kw": {"series": "load"}},
    {"id": "pv", "type": "generator", "forecast_kw": {"series": "pv"}},
]


@pytest.fixture(scope="module")
def data(shared):
    """Dutch day-ahead prices by the quarter of an hour, and one home's load and PV by the hour."""
    paths = [
        shared / "data/clean" / name for name in ("nl_day_ahead_2025_2026_15min.csv", "home_enphase_2023_hourly.csv")
    ]
    if not all(path.exists() for path in paths):
        pytest.skip("no real data in ../shared/data/clean")
    return [list(csv.DictReader(path.read_text().splitlines())) for path in paths]


def rows_from(rows, start, count):
    first = next(index for index, row in enumerate(rows) if datetime.fromisoformat(row["time"]) == start)
    return rows[first : first + count]


def least_cost(buy, sell, net_kw):
    """The same day as a bare linear programme over charge, discharge, import and export."""
    one, none = np.eye(len(buy)), np.zeros((len(buy), 2 * len(buy)))
    gain = np.hstack([np.tri(len(buy)) * 0.92 / 4, np.tri(len(buy)) / -0.92 / 4, none])
    return linprog(
        np.concatenate([0 * buy, 0 * buy, buy, -sell]) / 4,
        A_ub=np.vstack([gain, -gain, -gain[-1:]]),
        b_ub=[6] * len(buy) + [4] * len(buy) + [0],
        A_eq=np.hstack([-one, one, one, -one]),
        b_eq=net_kw,
        bounds=[(0, 5)] * 2 * len(buy) + [(0, None)] * 2 * len(buy),
    ).fun


@pytest.mark.parametrize(("mode", "host_zone"), [("embedded", "America/Los_Angeles"), ("production", "Asia/Kolkata")])
def test_a_home_is_planned_over_both_clock_changes_and_now(data, deploy, host_zone):
    service = deploy(TZ=host_zone, PGTZ=host_zone)
    client = service.client
    for name, unit in {"price": "EUR/MWh", "load": "kW", "pv": "W", "soc": "%"}.items():
        ok(client.put(f"/v1/series/{name}", json={"unit": unit}))
    ok(client.put("/v1/tariffs/dynamic", json=TARIFF))
    ok(client.put("/v1/sites/home", json={"timezone": ZONE.key, "tariff": "dynamic", "resources": RESOURCES}))

    def post(start, prices, home):
        """The home was measured in another year, so its values are laid on the prices' day."""
        begin = {"start": start.isoformat()}
        ok(client.post("/v1/series/price/readings", json=begin | {"period_minutes": 15, "values": prices}))
        ok(client.post("/v1/series/soc/readings", json={"readings": [{"time": begin["start"], "value": 40}]}))
        for name, factor in (("load", 1), ("pv", 1000)):
            values = [factor * float(row[f"{name}_kw"]) for row in home]
            ok(client.post(f"/v1/series/{name}/forecasts", json=begin | {"period_minutes": 60, "values": values}))

    for day, periods in (((2025, 10, 26), 100), ((2026, 3, 29), 92)):
        start = datetime(*day, tzinfo=ZONE)
        rows = rows_from(data[0], start.astimezone(ZoneInfo("Etc/UTC")), periods)
        prices = [float(row["price_eur_per_mwh"]) for row in rows]
        home = rows_from(data[1], start.replace(year=2023), periods // 4)
        post(start, prices, home)
        plan = plan_now(client, start=start.isoformat(), end=(start + timedelta(days=1)).isoformat())
        assert (plan["status"], plan["periods"], plan["warnings"]) == ("optimal", periods, [])

        sell = np.array(prices) / 1000
        hours = np.array([datetime.fromisoformat(row["time"]).astimezone(ZONE).hour for row in rows])
        buy = 1.21 * (sell + 0.02 + np.where((hours >= 7) & (hours < 23), 0.08, 0.03))
        net_kw = np.repeat([float(row["load_kw"]) - float(row["pv_kw"]) for row in home], 4)
        assert plan["baseline_cost"] == pytest.approx(np.where(net_kw > 0, buy, sell) @ net_kw / 4, abs=1e-5)
        assert plan["cost"] == pytest.approx(least_cost(buy, sell, net_kw), abs=0.005)
        assert plan["cost"] < plan["baseline_cost"] - 0.1

        for period in (0, 7, 8, 12, 76, periods - 1):
            setpoints = ok(client.get("/v1/sites/home/setpoints", params={"at": rows[period]["time"]}))
            planned = [resource["power_kw"][period] for resource in plan["sites"][0]["resources"]]
            assert [resource["setpoint_kw"] for resource in setpoints["resources"]] == planned
            lasts = datetime.fromisoformat(setpoints["valid_until"]) - datetime.fromisoformat(rows[period]["time"])
            assert lasts == timedelta(minutes=15)

    (service.folder / "day.json").write_bytes(client.get(f"/v1/plans/{plan['id']}/scenario").content)
    assert json.loads(service.run("plan", "day.json", "--json").stdout)["sites"] == plan["sites"]

    post(datetime.now(ZONE).replace(minute=0, second=0, microsecond=0), prices, home)
    job = service.finished(ok(client.post("/v1/sites/home/plans"), 202)["id"])
    setpoints = ok(client.get("/v1/sites/home/setpoints"))
    assert (job["status"], setpoints["source"], setpoints["plan_id"]) == ("succeeded", "plan", job["result"]["id"])
