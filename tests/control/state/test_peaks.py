import numpy as np
import pytest

from tests.support.stored import even, history, prepared


def fee_at(start, readings, **fee):
    site = {"timezone": "Europe/Oslo", "meter": {"series": "grid"}, "tariff": {"peaks": [{"price_per_kw": 5, **fee}]}}
    result = prepared(site, start, grid=history("kW", readings))
    return result.scenario.sites[0].tariff.peaks[0], result.warnings


def meter(**quarters):
    """1 kW from the last day of December to 12:30 local time on 3 January, but for some quarters of an hour."""
    power = np.ones(3 * 96 + 50)
    for name, kw in quarters.items():
        day, hour, quarter = map(int, name.split("_")[1:])
        power[96 * day + 4 * hour + quarter] = kw
    return even("2025-12-31T00:00+01:00", 15, power)


def test_the_peak_so_far_is_the_highest_finished_window_of_the_local_month():
    readings = meter(q_0_23_3=50, q_1_0_0=9, q_1_0_1=-20, q_3_12_0=30)
    fee, warnings = fee_at("2026-01-03T12:30+01:00", readings, window_minutes=60)
    assert (fee.monthly, fee.so_far_kw, fee.window_so_far_kwh, warnings) == (True, 11 / 4, 31 / 4, [])


def test_highest_days_gets_each_finished_day_and_today():
    fee, _ = fee_at("2026-01-03T12:30+01:00", meter(q_1_8_0=4, q_2_23_3=6, q_3_0_0=3), highest_days=3)
    assert (fee.earlier_days_kw, fee.so_far_kw, fee.window_so_far_kwh) == ([4, 6], 3, 0)


def test_import_counts_only_where_the_fee_applies():
    daytime = {"rules": [{"start": "07:00", "end": "19:00", "value": True}], "otherwise": False}
    assert fee_at("2026-01-03T12:30+01:00", meter(q_1_3_0=9, q_2_8_0=4), applies=daytime)[0].so_far_kw == 4


def test_a_lagging_meter_is_extended_over_the_open_window_and_a_silent_one_is_reported():
    fee, warnings = fee_at("2026-01-03T12:40+01:00", meter(q_3_12_0=5), window_minutes=60)
    assert (fee.window_so_far_kwh, warnings) == (pytest.approx(2), [])
    fee, warnings = fee_at("2026-01-04T12:40+01:00", meter())
    assert (fee.so_far_kw, fee.window_so_far_kwh) == (1, None)
    assert "'grid' lacks 24.2 h of this month" in warnings[0]


@pytest.mark.parametrize("time", ["00:00", "00:07"])
def test_a_new_month_starts_from_nothing(time):
    fee, _ = fee_at(f"2026-01-01T{time}+01:00", meter(q_0_23_3=50), highest_days=3, so_far_kw=8)
    assert (fee.so_far_kw, fee.earlier_days_kw) == (0, [])
