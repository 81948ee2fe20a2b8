"""Each recipe does what docs/cookbook.md says, and its stored site is the site of its scenario."""

import json
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

import flexop
from app.formats.documents import read_shape
from tests.support.paths import EXAMPLES
from tests.support.service import on_sqlite
from tests.support.stored import WAIT

RECIPES = ["norwegian-peaks", "dutch-car-park", "spanish-community", "hotel-without-export"]


def scenario_of(recipe):
    return read_shape(flexop.Scenario, (EXAMPLES / recipe / "scenario.yaml").read_bytes(), ".yaml")


def stored_site_of(recipe):
    return json.loads((EXAMPLES / recipe / "site.json").read_text())


def planned(recipe):
    """The site, its plan, and its resources' plans by id."""
    scenario = scenario_of(recipe)
    plan = flexop.plan(scenario)
    assert (plan.status, plan.violations) == ("optimal", [])
    return scenario.sites[0], plan.sites[0], {each.id: each for each in plan.sites[0].resources}


def test_the_norwegian_car_charges_up_to_the_third_highest_peak():
    site, plan, parts = planned("norwegian-peaks")
    assert max(plan.grid_kw) == pytest.approx(sorted(site.tariff.peaks[0].earlier_days_kw)[-3]) == 6
    assert plan.costs.peak == pytest.approx(0, abs=1e-6)
    assert sum(parts["car"].power_kw) == pytest.approx(30)
    assert set(np.flatnonzero(parts["car"].power_kw)) == set(np.argsort(site.tariff.buy_price)[:7])
    assert max(plan.baseline_kw) == pytest.approx(11.8)


def test_the_dutch_cars_are_all_charged_within_both_limits():
    site, plan, parts = planned("dutch-car-park")
    for bay in (each for each in site.resources if each.type == "ev"):
        assert sum(parts[bay.id].power_kw) == pytest.approx(bay.sessions[0].energy_kwh)
        assert all(kw == 0 or kw >= 4.2 - 1e-6 for kw in parts[bay.id].power_kw)
    assert np.sum([parts[bay].power_kw for bay in site.groups[0].resources], axis=0).max() <= 17 + 1e-6
    assert np.take(plan.grid_kw, np.argsort(site.tariff.buy_price)[:4]) == pytest.approx([35] * 4)
    assert (max(plan.grid_kw), max(plan.baseline_kw)) == pytest.approx((35, 73))


def test_the_spanish_flats_buy_nothing_in_punta_and_export_nothing():
    site, plan, parts = planned("spanish-community")
    punta = np.equal(site.tariff.buy_price, 0.22)
    assert np.compress(punta, plan.grid_kw) == pytest.approx([0] * 8, abs=1e-6)
    assert min(plan.grid_kw) >= -1e-6 > min(plan.baseline_kw)
    levels = parts["battery"].energy_kwh
    assert (levels[7], max(levels)) == pytest.approx((20, 30), abs=0.1)


def test_the_hotel_exports_nothing_and_curtails_only_what_it_cannot_use():
    site, plan, parts = planned("hotel-without-export")
    assert (min(plan.grid_kw), min(plan.baseline_kw)) == pytest.approx((0, -66), abs=1e-6)
    curtailed = np.add(site.resources[1].forecast_kw, parts["pv"].power_kw) > 1e-6
    assert curtailed.any()
    assert np.compress(curtailed, plan.grid_kw) == pytest.approx(0, abs=1e-6)
    assert np.compress(np.equal(plan.grid_kw, 0), parts["laundry"].power_kw).sum() == pytest.approx(80)
    assert max(parts["battery"].energy_kwh) == pytest.approx(150)


def store(client, recipe):
    """Stores the recipe's site, and gives its series and charge points the scenario's data."""
    scenario, stored = scenario_of(recipe), stored_site_of(recipe)
    (site,) = scenario.sites

    def fill(reference, unit, values, start=scenario.start, kind="readings"):
        path = f"/v1/series/{reference['series']}"
        client.put(path, json={"unit": unit, "period_minutes": 60}).raise_for_status()
        client.post(f"{path}/{kind}", json={"start": start.isoformat(), "values": values}).raise_for_status()

    if isinstance(price := stored["tariff"]["buy_price"], dict) and "series" in price:
        fill(price, f"{site.currency}/kWh", site.tariff.buy_price)
    for fee in site.tariff.peaks:
        today = [fee.so_far_kw] * scenario.start.astimezone(ZoneInfo(site.timezone)).hour
        hourly = [kw for kw in fee.earlier_days_kw for _ in range(24)] + today
        fill(stored["meter"], "kW", hourly, scenario.start - timedelta(hours=len(hourly)))
    for resource, fields in zip(site.resources, stored["resources"], strict=True):
        if "series" in fields.get("forecast_kw", {}):
            fill(fields["forecast_kw"], "kW", resource.forecast_kw, kind="forecasts")
        if resource.type == "battery":
            fill(fields["initial_kwh"], "kWh", [resource.initial_kwh])
    client.put(f"/v1/sites/{site.id}", json=stored).raise_for_status()
    for resource in site.resources:
        for session in getattr(resource, "sessions", ()):
            body = session.model_dump(mode="json", exclude_defaults=True)
            client.post(f"/v1/sites/{site.id}/resources/{resource.id}/sessions", json=body).raise_for_status()


@on_sqlite
@pytest.mark.parametrize("recipe", RECIPES)
def test_the_stored_site_is_planned_like_the_scenario(recipe, client, clock):
    scenario = scenario_of(recipe)
    clock.now = scenario.start.astimezone(UTC)
    store(client, recipe)
    site, offline, _ = planned(recipe)

    live = client.post(f"/v1/sites/{site.id}/plans", json={"horizon_hours": scenario.periods}, headers=WAIT).json()

    assert (live["status"], live["warnings"]) == ("optimal", [])
    assert live["cost"] == pytest.approx(offline.cost, rel=0.01)
    assert live["baseline_cost"] == pytest.approx(offline.baseline_cost, rel=0.01)


@on_sqlite
def test_without_a_plan_the_car_park_keeps_its_limits_and_the_hotel_its_ban(client):
    for recipe in ("dutch-car-park", "hotel-without-export"):
        store(client, recipe)
    car_park, hotel = (
        {each["id"]: each["setpoint_kw"] for each in client.get(f"/v1/sites/{site}/setpoints").json()["resources"]}
        for site in ("car-park", "hotel")
    )
    bays = [car_park[f"bay-{number}"] for number in range(1, 7)]
    assert bays == [4.2] * 4 + [0] * 2
    assert sum(bays) + max(scenario_of("dutch-car-park").sites[0].resources[0].forecast_kw) <= 35
    assert hotel["pv"] == 0
