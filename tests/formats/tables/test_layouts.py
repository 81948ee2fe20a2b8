"""Wide, long and day-a-row tables; steps, gaps and registers."""

import pytest

from tests.support.tables import minutes, only, read, refusal, run, starts, values

A, B = "2026-01-15T08:00Z", "2026-01-15T09:00Z"
OSLO = {"timezone": "Europe/Oslo"}


def summary(contents):
    return [(series.name, series.unit, values(series)) for series in contents.series]


def at_minutes(header, moments, counts=None):
    counts = counts or [1] * len(moments)
    rows = (f"2026-01-15T{at // 60:02}:{at % 60:02}Z,{count}" for at, count in zip(moments, counts, strict=True))
    return (header, *rows)


def test_wide():
    contents = read("time,load_kw,load_kwh,pv_kw,pv_kw,mode", f"{A},1,2,3,4,5", f"{B},6,,8,9,0")
    assert summary(contents) == [
        ("load (kW)", "kW", [1, 6]), ("load (kWh)", "kWh", [2, None]), ("pv", "kW", [3, 8]), ("pv (2)", "kW", [4, 9]),
    ]  # fmt: skip
    assert contents.series[0].column == "load_kw"
    assert contents.skipped == ["series 'mode': has no unit; give one to read it"]


@pytest.mark.parametrize("key", ["sensor", "what", "id"])
def test_long(key):
    lines = (f"time,{key},value,unit", f"{A},pv,1,kW", f"{A},out,2,°C", f"{B},pv,3,kW", f"{B},out,4,°C")
    assert summary(read(*lines)) == [("pv", "kW", [1, 3]), ("out", "degC", [2, 4])]


def test_long_by_two_columns_and_by_numbers():
    lines = [f"{time},{home},{way},{home}{len(way)}" for time in (A, B) for home in (1, 2) for way in ("in", "out")]
    named = {name: series for name, _, series in summary(read("time,home,way,kW", *lines))}
    assert named == {"1 in": [12, 12], "1 out": [13, 13], "2 in": [22, 22], "2 out": [23, 23]}


def test_the_repeated_hour_is_no_sign_of_a_second_series():
    lines = [
        f"2025-10-26 0{hour}:00;{way};{at}" for at, (hour, way) in enumerate(zip((1, 2, 2, 3), "uudd", strict=True))
    ]
    assert run(only("time;way;kW", *lines, **OSLO)) == ("2025-10-25 23:00", 60, [0, 1, 2, 3])


def test_long_with_units_in_the_names():
    lines = ("time,variable,value", f"{A},load_kw,1", f"{A},sun (W/m2),2", f"{B},load_kw,3", f"{B},sun (W/m2),4")
    assert summary(read(*lines, unit="kW")) == [("load_kw", "kW", [1, 3]), ("sun (W/m2)", "W/m2", [2, 4])]


def test_a_series_a_row():
    assert summary(read(f"name,{A},{B}", "a,1,2", "b,3,4", "c,5,6", unit="kW"))[1] == ("b", "kW", [3, 4])


def test_meters_that_follow_each_other_stay_apart():
    lines = ("time,meter,kW", f"{A},a,1", f"{B},a,2", "2026-01-15T10:00Z,b,3", "2026-01-15T11:00Z,b,4")
    assert summary(read(*lines)) == [("a", "kW", [1, 2]), ("b", "kW", [3, 4])]


def test_each_series_of_a_long_table_has_its_own_repeated_hour():
    lines = [f"2025-10-26 0{hour}:00;{name};{at}" for at, hour in enumerate((1, 2, 2, 3)) for name in "ab"]
    for series in read("time;name;kW", *lines, **OSLO).series:
        assert run(series) == ("2025-10-25 23:00", 60, [0, 1, 2, 3])


@pytest.mark.parametrize(
    "label", ["{n}", "H{n}", "Hour {n}", "{h:02}:00", "{n:02}:00", "{h:02}-{n:02}", "{h:02}:00 - {n:02}:00"]
)
def test_a_day_a_row(label):
    header = ";".join(label.format(h=hour, n=hour + 1) for hour in range(24))
    days = [f"{15 + day}.01.2026;{';'.join(str(24 * day + hour) for hour in range(24))};999" for day in range(2)]
    series = only("Use in kW", f"Date;{header};Total", *days, **OSLO)
    assert run(series) == ("2026-01-14 23:00", 60, list(range(48)))


def test_a_day_a_row_with_a_column_for_the_extra_hour():
    header = ";".join(["Date", "Hour 1", "Hour 2", "Hour 3A", "Hour 3B", *(f"Hour {hour}" for hour in range(4, 25))])
    day = ["25.10.2025", 0, 1, 2, "", *range(3, 24)]
    series = only(
        header, ";".join(map(str, day)), ";".join(map(str, ["26.10.2025", *range(24, 49)])), unit="kW", **OSLO
    )
    assert run(series) == ("2025-10-24 22:00", 60, list(range(49)))


def test_a_day_a_column():
    series = only("time;15.01.2026;16.01.2026", "00:00;1;3", "12:00;2;4", unit="kW", timezone="UTC")
    assert run(series) == ("2026-01-15 00:00", 720, [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("moments", "lengths", "gaps"),
    [
        ([0, 15, 30, 75, 90], [15] * 7, 2),
        ([0, 30, 45, 60], [15] * 5, 1),
        ([0, 15, 45, 75, 120, 135], [15] * 10, 4),
        ([0, 15, 30, 60, 90, 120, 135, 150], [15] * 11, 3),
        ([0, 60, 120, 135, 150, 165], [60, 60, 15, 15, 15, 15], 0),
        ([0, 15, 30, 45, 60, 120, 180], [15] * 4 + [60] * 3, 0),
        ([0, 60, 120, 240, 255, 270], [60] * 4 + [15] * 3, 1),
    ],
)
def test_steps_and_gaps(moments, lengths, gaps):
    series = only(*at_minutes("time,kWh", moments))
    assert (minutes(series), values(series).count(None)) == (lengths, gaps)


def test_a_step_that_changes_with_stamps_at_the_end():
    series = only(*at_minutes("end,kWh", [60, 120, 180, 195, 210, 225]))
    assert (starts(series)[0], minutes(series)) == ("2026-01-15 00:00", [60, 60, 60, 15, 15, 15])


def test_a_far_date_is_not_filled_up_to():
    contents = read(*at_minutes("time,kW", [0, 1, 2]), "2126-01-15T00:00Z,1")
    assert len(values(contents.series[0])) == 4
    assert any("gaps too long" in note for note in contents.notes)


def test_uneven_rows_are_samples_unless_they_are_energy():
    moments = [0, 7, 9, 31, 44]
    assert minutes(only(*at_minutes("time,kW", moments))) == [0] * 5
    assert refusal(*at_minutes("time,kWh", moments)).field == "period_minutes"


def test_one_row_needs_its_period():
    assert refusal("time,kW", f"{A},1").field == "period_minutes"
    assert values(only("time,kW", f"{A},1", f"{B},2", period_minutes=30)) == [1, None, 2]


def test_ranges_must_not_overlap():
    assert (
        "lines 2 and 3 overlap" in refusal("from,to,kW", f"{A},2026-01-15T10:00Z,1", f"{B},2026-01-15T11:00Z,2").message
    )


@pytest.mark.parametrize(
    "days",
    [
        ["2025-03-29", "2025-03-30", "2025-04-01"],
        ["2025-03-29T00:00+01:00", "2025-03-30T00:00+01:00", "2025-03-31T00:00+02:00", "2025-04-01T00:00+02:00"],
        ["2025-03-28T23:00Z", "2025-03-29T23:00Z", "2025-03-30T22:00Z", "2025-03-31T22:00Z"],
        ["29.03.2025 - 29.03.2025", "30.03.2025 - 30.03.2025", "01.04.2025 - 01.04.2025"],
        ["29.03.2025 - 30.03.2025", "30.03.2025 - 31.03.2025", "01.04.2025 - 02.04.2025"],
    ],
)
def test_days_follow_the_local_clock(days):
    series = only("day;kWh", *(f"{day};1" for day in days), **OSLO)
    assert (starts(series)[0], minutes(series)) == ("2025-03-28 23:00", [1440, 1380, 1440, 1440])


@pytest.mark.parametrize(
    "months",
    [
        ["2025-02", "2025-03", "2025-05"],
        ["Feb 2025", "Mar 2025", "May 2025"],
        ["2025-02-28", "2025-03-31", "2025-05-31"],
        ["01.02.2025", "01.03.2025", "01.05.2025"],
        ["01.02.2025 - 28.02.2025", "01.03.2025 - 31.03.2025", "01.05.2025 - 31.05.2025"],
    ],
)
def test_months(months):
    series = only("month;kWh", *(f"{month};1" for month in months), **OSLO)
    assert starts(series) == ["2025-01-31 23:00", "2025-02-28 23:00", "2025-03-31 22:00", "2025-04-30 22:00"]
    assert (values(series), minutes(series)[-1]) == ([1, 1, None, 1], 31 * 1440)


def test_blocks_of_hours_follow_the_local_clock():
    series = only("time;MW", *(f"2025-10-26 {hour:02}:00;1" for hour in (0, 4, 8)), **OSLO)
    assert minutes(series) == [300, 240, 240]


HOURS = [0, 60, 120, 180, 240]


def test_counts_that_look_like_a_register_are_refused_until_settled():
    lines = at_minutes("time,kWh", HOURS, [800, 801.5, 801.5, 804, 805])
    assert refusal(*lines).field == "cumulative"
    assert values(only(*lines, cumulative=False))[0] == 800
    series = only(*lines, cumulative=True)
    assert (run(series), series.register.values[-1]) == (("2026-01-15 00:00", 60, [1.5, 0, 2.5, 1]), 805)


def test_a_header_may_say_that_they_are_counts():
    assert values(only(*at_minutes("time,Meter reading (kWh)", HOURS, [800, 801, 803, 804, 805]))) == [1, 2, 1, 1]
    assert values(only(*at_minutes("time,Meter reading (kWh)", HOURS, [3, 1, 2, 0, 1]))) == [3, 1, 2, 0, 1]
    assert values(only(*at_minutes("time,Meter reading (kWh)", HOURS, [800] * 5))) == [0] * 4


@pytest.mark.parametrize(
    ("counts", "energy"),
    [
        ([800, 801, 0, 803, 804], [1, 2, 1]),
        ([800, 801, 1, 2, 3], [1, 1, 1, 1]),
        ([800, 803, 801, 802, 804], [1, 0, 1, 2]),
        ([800, 802, 801, 801.5, 804], [1, 0, 0.5, 2.5]),
        ([801, 802, 800, 800.5, 804], [1, 0, 0, 2]),
        ([800, 801, "unavailable", 803, 804], [1, 2, 1]),
    ],
)
def test_a_register_that_drops(counts, energy):
    assert values(only(*at_minutes("time,kWh", HOURS, counts), cumulative=True)) == energy
