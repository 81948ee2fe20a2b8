"""The data of a study that is run from a file: the tables beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import isnan
from pathlib import Path
from typing import NoReturn

from app.domain.errors import InputError, Problem
from app.domain.history import History
from app.domain.network import BusPower, Line, Network
from app.domain.resources.ev import Session
from app.domain.series import SeriesInfo
from app.domain.studies.network_sources import Column, File, NetworkTables
from app.domain.studies.sources import SeriesSource, SessionRows, SessionTable
from app.formats.networks import column_values, read_power_grid_model, table_rows
from app.formats.tidy_csv import TidyTable, number_in, time_in


class Folder:
    """A `Library` of files."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._tables: dict[str, TidyTable] = {}

    def site(self, site_id: str) -> NoReturn:
        raise InputError.at("site", f"{site_id!r} names a stored site, and a file has none; write the site out")

    def tariff(self, tariff_id: str) -> NoReturn:
        raise InputError.at("site.tariff", f"{tariff_id!r} names a stored tariff, and a file has none; write it out")

    def stored_sessions(self, site_id: str, begin: float) -> NoReturn:
        self.site(site_id)

    def series(self, name: str, source: SeriesSource, begin: float, end: float) -> History:
        if source.file is None:
            raise InputError.at(f"series.{name}", "the site names this series; give its file, column and unit")
        with self._opened(source.file, f"series.{name}") as table:
            readings = table.readings(source.column, source.time_column, source.period_minutes)
        minutes = float(readings.seconds.min()) / 60 if len(readings.seconds) else None
        return History(SeriesInfo.parse({"id": name, "unit": source.unit, "period_minutes": minutes}), readings)

    def session_table(self, table: SessionTable) -> SessionRows:
        with self._opened(table.file, "sessions") as rows:
            return _sessions(rows, table)

    def network(self, source: NetworkTables | File) -> Network:
        if isinstance(source, File):
            with self._blamed(source.file, "network"):
                return read_power_grid_model((self._folder / source.file).read_bytes())
        fields = {name: value for name, value in source if value is not None}
        for name, table in fields.items():
            if isinstance(table, File):
                with self._opened(table.file, f"network.{name}") as rows:
                    fields[name] = table_rows(rows, Line if name == "lines" else BusPower)
        try:
            return Network.parse(fields)
        except InputError as error:
            raise InputError(*(Problem(f"network.{each.field}", each.message) for each in error.problems)) from None

    def column(self, source: Column, field: str) -> list[float]:
        with self._opened(source.file, field) as table:
            return column_values(table, source.column)

    @contextmanager
    def _opened(self, file: str, field: str) -> Iterator[TidyTable]:
        with self._blamed(file, field):
            if file not in self._tables:
                self._tables[file] = TidyTable.read((self._folder / file).read_bytes())
            yield self._tables[file]

    @contextmanager
    def _blamed(self, file: str, field: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError.at(field, f"{file}: {error.strerror}; give its path from the study's folder") from None
        except ValueError as error:
            raise InputError.at(field, f"{file}: {error}") from None


def _sessions(rows: TidyTable, table: SessionTable) -> SessionRows:
    """Impossible rows are reported wherever they are, since one may have been meant for the chosen site."""
    places = [rows.column(name) for _, name in table.columns]
    wanted = {rows.column(name): str(value) for name, value in table.where.items()}
    chosen, skipped = [], {}
    for line, row in rows.rows:
        point, *cells = (row[place] for place in places)
        try:
            rows.require_fit(row)
            session = _session(point, *cells)
        except ValueError as error:
            skipped[line] = " and ".join(str(error).splitlines())
            continue
        if all(row[place] == value for place, value in wanted.items()):
            chosen.append((session.arrival, line, point, session))
    if not chosen:
        faults = "".join(f"; line {line}: {why}" for line, why in list(skipped.items())[:1])
        raise ValueError(f"no usable row{f' has {table.where}' if wanted else ''}{faults}")

    sessions, last_line = dict[str, list[Session]](), dict[str, int]()
    for arrival, line, point, session in sorted(chosen, key=lambda entry: entry[:2]):
        earlier = sessions.setdefault(point, [])
        if earlier and arrival < (earlier[-1].departure or arrival):
            skipped[line] = f"overlaps line {last_line[point]} at charge point {point!r}"
        else:
            earlier.append(session)
            last_line[point] = line
    return SessionRows(sessions, [f"{table.file}, line {line}: {why}" for line, why in sorted(skipped.items())])


def _session(point: str, arrival: str, departure: str, energy: str) -> Session:
    if not point:
        raise ValueError("names no charge point")
    if isnan(energy_kwh := number_in(energy)):
        raise ValueError("has no energy")
    return Session.parse({"arrival": time_in(arrival), "departure": time_in(departure), "energy_kwh": energy_kwh})
