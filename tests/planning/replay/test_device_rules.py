"""Each rule lets a dispatch at its edge pass, and catches one beyond it."""

import numpy as np
import pytest

from app.planning.dispatch import Dispatch
from app.planning.replay import replay_site
from tests.planning.small_sites import (
    at,
    band,
    battery,
    ev,
    heater,
    laid_out,
    levels,
    load,
    pv,
    replay,
    session,
    window,
)

PROFILE = load([0, 2, 1, 0, 0], "shift_profile", windows=[window(0, 4)])
VOLUME = load([3, 2, 0, 0], "shift_volume", windows=[window(0, 3)], min_kw=1, max_kw=3)

RULES = [
    (battery(), [4], [4.01], "charges too fast"),
    (battery(), [-4], [-4.01], "discharges too fast"),
    (battery(min_kwh=2), [-3], [-3.01], "below its minimum"),
    (battery(max_kwh=8), [3], [3.01], "above its maximum"),
    (battery(min_kwh=6), [0, 1, -1], [0, 1, -1.01], "below its minimum"),
    (battery(max_kwh=4), [0, -1, 1], [0, -1, 1.01], "above its maximum"),
    (battery(min_kwh=5, self_discharge_per_hour=0.1), [0, 0], [0, -0.01], "below its minimum"),
    (battery(charge_kw=5, taper_charge_above=0.5), [2.5], [2.51], "charges too fast"),
    (battery(discharge_kw=5, taper_discharge_below=0.5), [-2.5], [-2.51], "discharges too fast"),
    (pv(3), [-3], [-2.99], "without control"),
    (pv(3, "reducible"), [-3, -1, 0], [-3.01, -1, 0], "zero to its forecast"),
    (pv(3, "reducible"), [0], [0.01], "zero to its forecast"),
    (pv(3, "disconnectable"), [-3, 0], [-3, -1], "neither on nor off"),
    (band(5, up_kw=2, down_kw=1), [3, 6], [2.99, 6], "up_kw"),
    (band(5, up_kw=2, down_kw=1), [3, 6], [3, 6.01], "down_kw"),
    (heater(initial_c=40), [2], [2.01], "zero to rated_kw"),
    (heater(), [0], [-0.01], "zero to rated_kw"),
    (heater(), [1.75], [1.76], "above max_c"),
    (heater(initial_c=63), [0, 0.25], [0.01, 0], "above max_c"),
    (load([1, -2]), [1, -2], [1, -1.99], "without control"),
    (PROFILE, [2, 1, 0, 0, 0], [2, 0, 1, 0, 0], "whole profile"),
    (PROFILE, [0, 0, 2, 1, 0], [0, 0, 0, 2, 0], "whole profile"),
    (PROFILE, [0, 2, 1, 0, 0], [0, 0, 0, 0, 0], "whole profile"),
    (PROFILE, [0, 2, 1, 0, 0], [0, 2, 1, 0, 1], "outside its windows"),
    (PROFILE | {"windows": [window(0.25, 4)]}, [0, 0, 2, 1, 0], [2, 1, 0, 0, 0], "whole profile"),
    (PROFILE | {"windows": [window(0, 3.75)]}, [2, 1, 0, 0, 0], [0, 0, 2, 1, 0], "whole profile"),
    (PROFILE | {"windows": [window(0, 4, running=True)]}, [0, 2, 1, 0, 0], [0, 0, 2, 1, 0], "whole profile"),
    (load([0, 2], "shift_profile", windows=[window(0, 3)]), [0, 2], [2, 0], "whole profile"),
    (VOLUME, [1, 1, 3, 0], [0.99, 1, 3, 0], "min_kw to max_kw"),
    (VOLUME, [0, 2, 3, 0], [0, 1, 3.01, 0], "min_kw to max_kw"),
    (VOLUME, [0, 2, 3, 0], [0, 2.01, 3, 0], "too much energy"),
    (VOLUME | {"min_kw": 3}, [3, 0, 3, 0], [3, 3, 3, 0], "too much energy"),
    (ev("none", session(0.5, 3, 5)), [2, 3, 0], [0, 4, 1], "cannot move"),
    (ev("delay", session(0.5, 3, 5)), [0, 4, 1], [0, 1, 4], "one whole run"),
    (ev("delay", session(0.5, 3, 5)), [2, 3, 0], [4, 1, 0], "one whole run"),
    (ev("delay", session(0, 3, 5)), [0, 4, 1], [0, 0, 4], "one whole run"),
    (ev("delay", session(0, 3, 5)), [4, 1], [0, 0], "one whole run"),
    (ev("delay", session(0, 3.25, 5)), [0, 0], [0, 1], "one whole run"),
    (ev("delay", session(-1, 3, 5, started=True)), [4, 1, 0], [0, 4, 1], "cannot move"),
    (ev("modulate", session(0, 4, 5)), [0, 2, 0.003, 2], [0, 2, 0, 2], "interrupts"),
    (ev("modulate", session(-1, 3, 5, started=True)), [0, 0, 0], [0, 2, 3], "interrupts"),
    (ev("modulate", session(0, 2, 5), min_kw=2), [2, 3], [1.99, 3], "below min_kw"),
    (ev("interruptible", session(0.75, 2, 5)), [1, 4], [1.01, 3], "above max_kw"),
    (ev("interruptible", session(0.5, 2, 5), min_kw=2), [1, 4], [0.99, 4], "below min_kw"),
    (ev("interruptible", session(0, 2, 5)), [1, 4], [1.01, 4], "too much energy"),
    (ev("interruptible", session(0.5, 2, 1), min_kw=2), [0, 2], [1, 2], "too much energy"),
    (ev("interruptible", levels(0, 2, 10, 12), discharge_kw=3), [3, 0], [3, -1], "discharges"),
    (ev("interruptible", levels(0, 2, 15, 16)), [4, 1], [4, 1.01], "above its maximum"),
    (ev("interruptible", levels(0.5, 1, 13, 16), max_kw=5, taper_charge_above=0.5), [1.4], [1.41], "too fast"),
    (ev("v2x", levels(0, 2, 10, 10), discharge_kw=3), [2, -2], [2, -2.01], "below its minimum"),
    (ev("v2x", levels(0.5, 1, 10, 0, min_kwh=5), discharge_kw=3), [-1.5], [-1.51], "discharges"),
]


@pytest.mark.parametrize(("resource", "sound", "broken", "fault"), RULES)
def test_rule(resource, sound, broken, fault):
    assert replay(resource, sound).faults == []
    assert fault in " ".join(replay(resource, broken).faults)


TIMERS = [
    ({"allowed": [True, False]}, [1, 0], [1, 1], "not allowed"),
    ({"max_off_minutes": 120}, [1, 1, 0], [1, 1, 1], "max_off_minutes"),
    ({"max_off_minutes": 120, "off_for_minutes": 60}, [1, 0], [1, 1], "max_off_minutes"),
    ({"min_rest_minutes": 120}, [1, 0, 0, 1], [0, 1, 0, 1], "min_rest_minutes"),
    ({"min_rest_minutes": 120, "off_for_minutes": 5}, [0, 0, 1], [0, 1, 1], "min_rest_minutes"),
    ({"min_rest_minutes": 120, "resting_for_minutes": 60}, [0, 1], [1, 0], "min_rest_minutes"),
    ({"max_activations_per_day": 1}, [1, 1, 0], [1, 0, 1], "max_activations"),
    ({"max_activations_per_day": 1, "activations_today": 3, "off_for_minutes": 5}, [1, 1], [0, 1], "max_activations"),
]


def curtail(flags, fields, **options):
    return replay(load(2, "disconnectable", **fields), [2 - 2 * off for off in flags], curtailed=flags, **options)


@pytest.mark.parametrize(("fields", "sound", "broken", "fault"), TIMERS)
def test_curtailment_timer(fields, sound, broken, fault):
    assert curtail(sound, fields).faults == []
    assert fault in " ".join(curtail(broken, fields).faults)


def test_activations_are_counted_by_local_day():
    once = {"max_activations_per_day": 1}

    assert curtail([1, 0, 1], once, start=at(21), timezone="Europe/Amsterdam").faults == []
    assert curtail([1, 0, 1], once, start=at(21)).faults != []


def test_timers_count_minutes_on_unequal_periods():
    assert curtail([1, 1, 0], {"max_off_minutes": 20}, durations=[5, 15, 60]).faults == []
    assert curtail([0, 0, 1], {"max_off_minutes": 20}, durations=[5, 15, 60]).faults != []


@pytest.mark.parametrize(
    ("control", "off", "sound", "broken"),
    [("disconnectable", 1, 0, 2), ("disconnectable", 0, 2, 0), ("reducible", 1, 1, 0.99), ("reducible", 1, 2, 2.01)],
)
def test_power_agrees_with_curtailed(control, off, sound, broken):
    resource = load(2, control, min_fraction=0.5)

    assert replay(resource, [sound], curtailed=[off]).faults == []
    assert "does not allow" in replay(resource, [broken], curtailed=[off]).faults[0]


def test_moved_profile_is_resampled_on_unequal_periods():
    resource = load([4, 2, 0], "shift_profile", windows=[window(0, 2)])

    assert replay(resource, [0, 4, 1], durations=[30, 30, 60]).faults == []
    assert replay(resource, [0, 4, 2], durations=[30, 30, 60]).faults != []


def test_charge_point_draws_nothing_without_a_car():
    faults = replay(ev("interruptible", session(0, 1, 2)), [2, 1]).faults

    assert faults == ["home/ev: differs from the sum of its cars in period 1"]


def test_solver_rounding_is_no_fault():
    assert replay(battery(min_kwh=1), [-4.00002]).faults == []
    assert replay(load(1e6), [1e6 + 0.5]).faults == []


@pytest.mark.parametrize(
    ("resource", "dispatch", "fault"),
    [
        (load(1), Dispatch(np.array([1, np.nan])), "NaN"),
        (battery(), Dispatch(np.array([np.inf, 0])), "infinity"),
        (load(1), Dispatch(np.ones(3)), "not 2 values"),
        (load(1, "reducible"), Dispatch(np.ones(2)), "curtailed is missing"),
        (ev("interruptible", session(0, 2, 1)), Dispatch(np.zeros(2)), "0 stays, not 1"),
        (ev("interruptible", session(0, 2, 1)), Dispatch(np.zeros(2), stays_kw=(np.zeros(1),)), "not 2 values"),
    ],
)
def test_unreadable_dispatch_is_a_fault(resource, dispatch, fault):
    site, horizon = laid_out([resource], 2)

    assert fault in replay_site(site, horizon, {resource["id"]: dispatch}, "optimal").faults[0]


def test_dispatch_must_name_the_sites_resources():
    site, horizon = laid_out([load(1)], 1, groups=[{"id": "fuse", "resources": ["load"], "import_limit_kw": 1}])

    faults = replay_site(site, horizon, {"other": Dispatch(np.ones(1))}, "optimal").faults

    assert faults == ["home/load: has no dispatch", "home/other: is no resource of this site"]
