from datetime import UTC, datetime

import pytest

from tests.planning.small_sites import at, battery, ev, heater, levels, load, pv, replay, session, totals, window


def test_one_violation_for_each_stretch_in_local_time():
    power = [6, 7.5, 5, 9]

    replayed = replay(load(power), power, import_limit_kw=5, durations=[60, 30, 30, 15], timezone="Europe/Amsterdam")

    first, second = replayed.violations
    assert (first.kind, first.site, first.start, first.end, first.amount_kwh) == (
        "overload",
        "home",
        at(0),
        at(1.5),
        2.25,
    )
    assert (
        first.message == "Site 'home' draws up to 2.5 kW more than its import limit from 01:00 to 02:30 on Mon 5 Jan."
    )
    assert (second.start, second.amount_kwh) == (at(2), 1)


def test_group_limit_with_gaps():
    groups = [{"id": "roof", "resources": ["pv"], "export_limit_kw": [None, 1]}]

    (violation,) = replay(pv(3), [-3, -3], groups=groups).violations

    assert (violation.group, violation.amount_kwh) == ("roof", 2)
    assert violation.message.startswith("Group 'roof' feeds in up to 2 kW more than its export limit")


def test_a_repeated_hour_is_told_apart():
    start = datetime(2026, 10, 25, tzinfo=UTC)

    (violation,) = replay(load(2), [2], import_limit_kw=1, start=start, timezone="Europe/Amsterdam").violations

    assert "from 02:00 CEST to 02:00 CET on Sun 25 Oct" in violation.message


@pytest.mark.parametrize(
    ("resource", "power", "amounts", "sentence"),
    [
        (
            battery(reserve_kwh=[None, 8, 8], name="Cellar"),
            [0, 1, 0],
            {"need": 4},
            "Battery 'Cellar' is up to 2 kWh below its minimum or reserve from 01:00 to 03:00 on Mon 5 Jan.",
        ),
        (battery(max_kwh=3), [-1, -1], {"need": 1}, "up to 1 kWh above its maximum of 3 kWh"),
        (battery(), [-2], {"end": 2}, "2 kWh short of its target of 5 kWh when the plan ends at 01:00 on Mon 5 Jan."),
        (heater(min_c=54), [0, 0], {"need": 1, "end": 1}, "up to 3 °C below its minimum temperature"),
        (heater(), [0], {"end": 0.5}, "2 °C short of its target of 55 °C"),
        (
            load([2, 2], "shift_volume", windows=[window(0, 2, energy_kwh=3)], max_kw=2),
            [1, 0],
            {"need": 2},
            "gets 2 kWh less than the 3 kWh it needs",
        ),
        (
            ev("none", session(0, 1, 4.004, id="van")),
            [4],
            {"need": 0.004},
            "Car 'van' at charge point 'ev' is 0.004 kWh short of what it needs when it leaves at 01:00 on Mon 5 Jan.",
        ),
        (ev("interruptible", session(0, 48, 96)), [0], {"need": 2}, "2 kWh behind on the charge it needs"),
        (
            ev("interruptible", levels(0.5, 1, 10, 0), self_discharge_per_hour=0.19),
            [0],
            {"need": 0.5},
            "up to 1 kWh below its minimum charge from 00:30 to 01:00",
        ),
    ],
)
def test_amount_and_sentence(resource, power, amounts, sentence):
    replayed = replay(resource, power)

    assert totals(replayed) == amounts
    assert sentence in replayed.violations[0].message
    assert replayed.violations[0].resource == resource["id"]


@pytest.mark.parametrize(
    ("given", "limit", "status"),
    [("optimal", 2, "optimal"), ("optimal", 1, "degraded"), ("feasible", 1, "degraded"), ("fallback", 1, "fallback")],
)
def test_status(given, limit, status):
    assert replay(load(2), [2], import_limit_kw=limit, status=given).plan.status == status


def test_a_solvers_slack_is_no_violation():
    assert replay(load(1.00003), [1.00003] * 3, import_limit_kw=1).violations == []
    assert totals(replay(load(1.00003), [1.00003] * 4, import_limit_kw=1)) == {"overload": 0.00012}


def test_a_solvers_slack_does_not_lengthen_a_real_violation():
    power = [1.00001, 3, 1, 1.00005]

    (violation,) = replay(load(power), power, import_limit_kw=1).violations

    assert (violation.start, violation.end) == (at(1), at(2))
