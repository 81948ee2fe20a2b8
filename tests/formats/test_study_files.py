import pytest

from app.domain.errors import InputError
from app.domain.studies.sources import SeriesSource, SessionTable
from app.formats.study_files import Folder

CLEAN = "time,kW\n2026-01-01T00:00Z,1.5\n2026-01-01T01:00Z,\n2026-01-01T02:00Z,-2\n"


def read(folder, raw, **more):
    (folder / "a.csv").write_bytes(raw)
    found = Folder(folder).series("a", SeriesSource(file="a.csv", unit="kW", **more), 0, 0).readings
    return ((found.times - 1767225600) / 3600).tolist(), (found.seconds / 60).tolist(), found.values.tolist()


@pytest.mark.parametrize(
    "raw",
    [
        CLEAN.encode(),
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", ";\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        b'\n"time", "a;b"\n2026-01-01 03:00+01:00, -2\n\n2026-01-01T00:00Z,"1,5"\n2026-01-01T01:00Z\n2026-01-01T02Z,-2',
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, raw):
    assert read(tmp_path, raw) == ([0, 2], [60, 60], [1.5, -2])


def test_a_file_may_lack_rows_and_change_its_step(tmp_path):
    times = ["00:00", "01:00", "02:00", "05:00", "06:00", "07:00", "07:15", "07:30"]
    raw = "t,v\n" + "".join(f"2026-01-01T{time}Z,1\n" for time in times)
    assert read(tmp_path, raw.encode())[1] == [60, 60, 60, 60, 60, 15, 15, 15]


@pytest.mark.parametrize(
    ("text", "more", "said"),
    [
        ("", {}, "has no rows of data"),
        (CLEAN, {"column": "kw "}, "has no column 'kw '"),
        (CLEAN.replace("kW", "a,b"), {}, "use one of: a, b"),
        (CLEAN.replace("Z", ""), {}, "line 2: .* has no UTC offset"),
        (CLEAN.replace("-2", "2 kW"), {}, "line 4: '2 kW' is not a number"),
        (CLEAN.replace("1.5", "1,5"), {}, "line 2: has more cells"),
        (CLEAN.replace("T02", "T00"), {}, "line 4: .* comes twice"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_line(tmp_path, text, more, said):
    with pytest.raises(InputError, match=f"series.a: a.csv: .*{said}"):
        read(tmp_path, text.encode(), **more)


def test_bad_sessions_are_reported_and_the_rest_kept(tmp_path):
    rows = ["1,a,08,10,5", "1,a,09,11,5", "1,a,12,12,5", "1,b,09,11,-1", "1,b,09,11,", "2,c,09,11,5", "1,a,10,11,2"]
    lines = ["{},{},2026-01-01T{}Z,2026-01-01T{}Z,{}".format(*row.split(",")) for row in rows]
    (tmp_path / "s.csv").write_text("\n".join(["garage,user,arrival,departure,energy_kwh", *lines]))
    table = SessionTable.parse({"file": "s.csv", "columns": {"charge_point": "user"}, "where": {"garage": 1}})
    found = Folder(tmp_path).session_table(table)
    assert {name: [s.energy_kwh for s in own] for name, own in found.sessions.items()} == {"a": [5, 2]}
    assert found.skipped == [
        "s.csv, line 3: overlaps line 2 at charge point 'a'",
        "s.csv, line 4: departure: must be after arrival",
        "s.csv, line 5: energy_kwh: must be greater than or equal to 0 (got -1.0)",
        "s.csv, line 6: has no energy",
    ]
    with pytest.raises(InputError, match="no usable row has"):
        Folder(tmp_path).session_table(table.model_copy(update={"where": {"garage": "3"}}))
