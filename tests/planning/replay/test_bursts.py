import pytest

from app.domain.resources import WaterHeater
from app.planning.replay import bursts
from tests.planning.small_sites import START, heater


def minutes(power_kw, start_c, period=0, **fields):
    made = bursts(WaterHeater.parse(heater(**fields)), START, 1.0, power_kw, start_c, period)
    return [tuple((time - START).total_seconds() / 60 for time in (burst.start, burst.end)) for burst in made]


@pytest.mark.parametrize(
    ("power_kw", "start_c", "fields", "expected"),
    [
        (1e-7, 55, {}, []),
        (2, 54, {}, [(0, 60)]),
        (0.5, 58.5, {}, [(0, 15)]),
        (0.5, 60, {}, [(45, 60)]),
        (0.5, 60, {"min_c": None}, [(45, 60)]),
        (0.5, 60, {"min_c": 59.5}, [(15, 20), (35, 40), (55, 60)]),
        (0.25, 60, {"min_c": 58.6}, [(26.25, 30), (56.25, 60)]),  # coldest in the last cycle
        (0.25, 60.75, {"min_c": 59.7}, [(52.5, 60)]),  # an earlier burst would end above max_c
    ],
)
def test_bursts(power_kw, start_c, fields, expected):
    assert minutes(power_kw, start_c, **fields) == expected


def test_no_burst_is_split_below_a_minute():
    assert [end - start for start, end in minutes(0.5, 60, min_c=60)] == [1] * 15


def test_a_later_period_uses_its_own_cooling_and_minimum():
    assert len(minutes(0.5, 60, period=1, cooling_c_per_hour=[0, 2], min_c=[40, 59.5])) == 3
