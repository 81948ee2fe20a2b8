import pytest

from tests.support.stored import CHARGER, even, history, prepared

METER = {"meter": {"series": "meter"}}
STAY = {"arrival": "2026-01-05T10:00Z", "departure": "2026-01-05T18:00Z"}
PUMP = {"id": "pump", "type": "load", "control": "shift_volume", "forecast_kw": 0, "max_kw": 2}


def resource_at(start, resource, kw=(), sessions=(), end=None, **site):
    meter = history("kW", even("09:00", 60, kw))
    result = prepared({"resources": [resource], **site}, start, end, sessions, meter=meter)
    return result.scenario.sites[0].resources[0], result.warnings


def test_a_car_is_owed_its_need_less_what_was_metered_since_it_arrived():
    ev, warnings = resource_at("11:30", CHARGER | METER, [7, 4, 2], [STAY | {"energy_kwh": 20}])
    assert (ev.sessions[0].energy_kwh, ev.sessions[0].started, warnings) == (15, True, [])


def test_a_cars_level_follows_the_meter_both_ways_and_its_floor_stays():
    charger = CHARGER | METER | {"control": "v2x", "discharge_kw": 5, "charge_efficiency": 0.9}
    levels = {"capacity_kwh": 60, "arrival_kwh": 20, "target_kwh": 50}
    ev, _ = resource_at("12:00", charger | {"discharge_efficiency": 0.8}, [0, 10, -4], [STAY | levels])
    assert (ev.sessions[0].arrival_kwh, ev.sessions[0].min_kwh) == (pytest.approx(24), 20)


def test_without_a_meter_the_whole_need_stands_and_the_plan_says_so():
    ev, warnings = resource_at("12:00", CHARGER, sessions=[STAY | {"energy_kwh": 20}])
    assert ev.sessions[0].energy_kwh == 20
    assert "'car' has no meter" in warnings[0]


def test_a_car_with_no_departure_has_left_once_the_next_arrives():
    cars = [{"id": "first", "arrival": "2026-01-05T07:00Z"}, {"id": "second", **STAY}]
    assert [car.id for car in resource_at("11:00", CHARGER, sessions=cars)[0].sessions] == ["second"]
    assert resource_at("18:00", CHARGER, sessions=cars)[0].sessions == []


def test_a_daily_window_owes_what_is_not_metered_and_its_share_where_the_horizon_cuts_it():
    pump = PUMP | METER | {"windows": [{"start": "11:00", "end": "19:00", "energy_kwh": 8}]}
    load, _ = resource_at("12:00", pump, [2, 2, 1], timezone="Europe/Amsterdam")
    assert [(w.start.day, w.start.hour, w.energy_kwh) for w in load.windows] == [(5, 10, 5), (6, 10, 2)]


def test_of_two_windows_that_overlap_the_first_counts():
    windows = [{"start": "2026-01-05T15:00Z", "end": "2026-01-05T17:00Z"}, {"start": "13:00", "end": "20:00"}]
    load, _ = resource_at("12:00", PUMP | {"windows": windows}, end="2026-01-07T00:00Z")
    assert [(window.start.day, window.start.hour) for window in load.windows] == [(5, 15), (6, 13)]


@pytest.mark.parametrize(
    ("start", "meter", "kw", "running"),
    [
        ("11:30", {}, [], True),
        ("10:30", {}, [], False),
        ("11:30", METER, [0, 0, 2], True),
        ("11:00", METER, [0, 0], False),
    ],
)
def test_a_profile_that_has_begun_is_not_moved(start, meter, kw, running):
    forecast = {"rules": [{"start": "11:00", "end": "13:00", "value": 2}], "otherwise": 0}
    washer = PUMP | meter | {"control": "shift_profile", "forecast_kw": forecast, "windows": [{"start": "10:00"}]}
    assert resource_at(start, washer, kw)[0].windows[0].running is running
