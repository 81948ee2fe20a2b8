"""What each resource does, alone or against one limit."""

import pytest

from tests.planning.small_sites import battery, ev, heater, levels, load, pv, ruled, session, window


def test_battery_stores_surplus_and_covers_load_down_to_its_reserve():
    power, _ = ruled([pv([7, 4, 0, 0, 0]), load([1, 1, 5, 3, 3]), battery(reserve_kwh=2)], 5)

    assert power["battery"] == [4, 1, -4, -3, -1]


def test_battery_keeps_back_what_would_leak_below_its_minimum():
    power, violations = ruled([load(9), battery(min_kwh=1, charge_kw=0, self_discharge_per_hour=0.5)], 2)

    assert power["battery"] == [-0.5, 0]
    assert "need" not in violations


@pytest.mark.parametrize(
    ("resource", "import_limit_kw", "expected"),
    [
        (battery(initial_kwh=0, min_kwh=5), None, [4, 1, 0]),
        (battery(initial_kwh=10, max_kwh=5), None, [-4, -1, 0]),
        (battery(initial_kwh=2, reserve_kwh=[0, 0, 8]), None, [0, 2, 4]),
        (battery(final_kwh=10), None, [0, 1, 4]),
        (battery(min_kwh=10, charge_kw=5, taper_charge_above=0.5), None, [2.5, 1.25]),
        (heater(), None, [0.5, 0.5]),
        (heater(initial_c=42), None, [2, 1, 0.5]),
        (heater(initial_c=63), None, [0, 0.25, 0.5]),
        (heater(initial_c=50, min_c=[50, 50, 60]), None, [0.5, 1.5, 2]),
        (heater(), [0, 9], [0, 1]),
        (ev("none", session(0.5, 3, 5)), 0, [2, 3, 0]),
        (ev("delay", session(0.5, 4, 5)), [0, 9, 0, 9], [0, 4, 1, 0]),
        (ev("delay", session(0, 3, 5)), 0, [0, 4, 1]),
        (ev("delay", session(0, 1.5, 9)), 0, [4, 2]),
        (ev("interruptible", session(0, 4, 7)), [9, 0, 1, 9], [4, 0, 1, 2]),
        (ev("interruptible", session(0, 3, 5), min_kw=2), None, [3, 2, 0]),
        (ev("interruptible", session(0, 2, 1), min_kw=2), None, [2, 0]),
        (ev("interruptible", session(0.5, 2, 4), min_kw=4), None, [0, 4]),
        (ev("modulate", session(0, 4, 7), min_kw=2), [1, 9, 1, 9], [0, 4, 0, 0]),
        (ev("modulate", session(0, 3, 7)), [9, 0, 9], [4, 0.003, 2.997]),
        (ev("interruptible", levels(0, 3, 10, 15), min_kw=2), None, [4, 2, 0]),
        (ev("interruptible", levels(0, 3, 15, 20), min_kw=2), None, [3, 2, 0]),
        (load([0, 2, 1, 0], "shift_profile", windows=[window(0, 4)]), None, [0, 2, 1, 0]),
        (load([0, 2, 1, 0], "shift_profile", windows=[window(0, 4)]), 0, [0, 0, 2, 1]),
        (load([0, 2, 1, 0], "shift_volume", windows=[window(0, 4)], max_kw=3), None, [0, 2, 1, 0]),
        (load([0, 2, 1, 0], "shift_volume", windows=[window(0, 4)], max_kw=3), [9, 0, 2, 9], [0, 0, 2, 1]),
        (load(2, "reducible", min_fraction=0.5), [1.5, 0, 9], [1.5, 1, 2]),
        (load(2, "disconnectable", max_off_minutes=120, min_rest_minutes=120), 1, [0, 0, 2, 2, 0]),
        (load(2, "disconnectable", max_off_minutes=120, off_for_minutes=60, max_activations_per_day=0), 1, [0, 2, 2]),
    ],
)
def test_resource_alone(resource, import_limit_kw, expected):
    power, _ = ruled([resource], len(expected), import_limit_kw=import_limit_kw)

    assert power[resource["id"]] == expected


def test_car_feeds_back_for_a_limit_and_then_catches_up():
    car = ev("v2x", levels(0, 3, 10, 12, min_kwh=5), discharge_kw=4)

    power, violations = ruled([load([7, 0, 0]), car], 3, import_limit_kw=5)

    assert (power["ev"], violations) == ([-2, 4, 0], {})


def test_profile_starts_early_to_soak_up_what_may_not_be_exported():
    washer = load([0, 0, 2], "shift_profile", windows=[window(0, 3)])

    power, _ = ruled([pv([2, 0, 0], "reducible"), washer], 3, export_limit_kw=0)

    assert power == {"pv": [-2, 0, 0], "load": [2, 0, 0]}
