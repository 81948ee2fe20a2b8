"""Made-up rows in the layouts of exports that the general reader must get right."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from app.formats.tables.units import split_unit
from tests.support.tables import only, read, refusal, run

BERLIN = ZoneInfo("Europe/Berlin")
DAYS = {"spring": (datetime(2024, 3, 30, 23, tzinfo=UTC), 23), "autumn": (datetime(2024, 10, 26, 22, tzinfo=UTC), 25)}
LAYOUTS = {
    "quarters by their ends": ("Messzeitpunkt;Bezug (kW)", "{end:%d.%m.%Y %H:%M};{n}"),
    "a zone for starts only": ("Datum;Zeitzone;von;bis;kW", "{at:%d.%m.%Y};{at:%Z};{at:%H:%M};{end:%H:%M};{n}"),
    "only the end's date": ("From (time);Until (date);Until (time);kW", "{at:%H:%M};{end:%F};{end:%H:%M};{n}"),
    "an end without its time": ("From date;From time;To date;kW", "{at:%F};{at:%H:%M};{end:%F};{n}"),
    "words run together": ("INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,kW", "{utc},{end},{at:%F},{n}"),
    "JavaScript": ("date,kW", "{at:%a %b %d %Y %H:%M:%S GMT%z} (Central European Time),{n}"),
    "OMIE": ("MARGINALPDBC;", "{at:%Y;%m;%d};{n};{n}.0;{n}.0;"),
    "ESB Networks": (
        "MPRN,Meter Serial Number,Read Value,Read Type,Read Date and End Time",
        "10000000001,123,{n},Active Import Interval (kW),{end:%d-%m-%Y %H:%M}",
    ),
}


@pytest.mark.parametrize("day", DAYS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_day_with_a_clock_change(layout, day):
    (header, row), (first, hours) = LAYOUTS[layout], DAYS[day]
    edges = [first + timedelta(minutes=15 * at) for at in range(4 * hours + 1)]
    local, numbers = [edge.astimezone(BERLIN) for edge in edges], list(range(1, len(edges)))
    rows = [row.format(utc=edges[n - 1], at=local[n - 1], end=local[n], n=n) for n in numbers]
    assert run(read(header, *rows, timezone="Europe/Berlin").series[0]) == (f"{first:%F %H:%M}", 15, numbers)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        *((f"Energy ({unit})", "kWh") for unit in ("k Wh", "kW h", "kW·h", "kW-h", "kWhs", "kilowatt-hours")),
        *((header, "kWh") for header in ("energy_k_wh", "Energy kW h", "kWhDelivered", "Bezug in Kilowattstunden")),
        ("load_k_w", "kW"),
        ("load_m_w", "MW"),
        ("Energy in watt hours", "Wh"),
        ("Price (EUR/M Wh)", "EUR/MWh"),
        ("Energy (1000 kWh)", "1000 kWh"),
        ("Peak W", "W"),
        ("Load kW HT", "kW"),
        ("Load (mW)", "mW"),
        ("Min V", "V"),
    ],
)
def test_a_unit_is_never_read_by_half(header, unit):
    assert split_unit(header)[1] == unit


def units(header, cells, **options):
    found = read(f"time,{header}", *(f"2026-01-15T0{hour}:00Z,{cells}" for hour in range(3)), **options)
    return {series.name: series.unit for series in found.series}


def test_a_cost_never_takes_the_unit_of_what_was_bought():
    assert units("cost,use,useUnit,currency", "1.5,2.5,kWh,NOK") == {"cost": "NOK", "use": "kWh"}
    assert units("PTID,use,cost", "61757,2.5,1.5", unit="kWh") == {"use": "kWh"}
    assert units("cost", "1.5", unit="EUR/kWh") == {"cost": "EUR/kWh"}


def test_units_stand_in_a_label_or_in_the_column_that_is_named_for_them():
    assert units("type,value", "Import (kW),2.5") == {"value": "kW"}
    assert units("use,peak,use unit,peak unit", "1.5,2.5,kWh,kW") == {"use": "kWh", "peak": "kW"}


def test_utc_beside_local_time_with_the_month_first():
    rows = [f"11/2/2024 {hour}:00,11/1/2024 {hour + 20}:00,{hour}" for hour in range(3)]
    series = only("datetime_beginning_utc,datetime_beginning_ept,mw", *rows, date_order="month-first")
    assert run(series) == ("2024-11-02 00:00", 60, [0, 1, 2])
    rows = [f"11/{2 + hour // 24}/2024 {hour % 24}:00,11/2/2024 {hour - 4}:00,1" for hour in range(4, 28)]
    assert run(only("utc,local,mw", *rows))[0] == "2024-11-02 04:00"


@pytest.mark.parametrize("column", ["time", "local_time"])
def test_a_title_that_gives_each_column_its_zone(column):
    lines = ["# Units: time in UTC, local_time in Europe/Berlin", "time,local_time,kW"]
    lines += [f"2024-07-01 0{hour}:00,2024-07-01 0{hour + 2}:00,1" for hour in range(3)]
    assert run(only(*lines, time_column=column))[0] == "2024-07-01 00:00"


def test_homewizard_counts_are_registers_even_while_they_stand_still():
    rows = [f"2026-01-15 0{hour}:00,{500 + hour},700" for hour in range(3)]
    found = read("time,Import T1 kWh,Import T2 kWh", *rows, timezone="UTC").series
    assert [run(series)[2] for series in found] == [[1, 1], [0, 0]]


def test_one_tariff_of_two_is_not_taken_for_the_whole():
    header = ",".join(f"Electricity {part} (Dutch Users: Low Tariff)" for part in ("1", "1 Returned", "2 Returned"))
    assert refusal(f"Hour Start,{header}", "2026-01-15T00:00Z,1,0,0", "2026-01-15T01:00Z,1,0,0").field == "unit"


def test_a_few_periods_from_within_a_day_are_not_taken_for_hours():
    lines = ["SETTLEMENT_DATE,SETTLEMENT_PERIOD,MW", *(f"2026-01-15,{period},1.5" for period in range(21, 25))]
    assert refusal(*lines, timezone="Europe/London").field == "period_minutes"
    assert run(only(*lines, timezone="Europe/London", period_minutes=30))[:2] == ("2026-01-15 10:00", 30)


def test_times_that_nothing_marks_are_said_to_be_starts():
    lines = ["time,kW", "2026-01-15T10:15Z,1", "2026-01-15T10:30Z,2"]
    assert "taken as the start" in read(*lines).notes[-1]
