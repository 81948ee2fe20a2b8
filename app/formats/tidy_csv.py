"""CSV with one header row and ISO times, whatever its separator, decimal mark and encoding."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime
from math import isfinite, nan

import numpy as np

from app.domain.errors import InputError, suggest
from app.domain.history import Readings
from app.formats.text import decode

_SEPARATORS = ";\t,|"
_NO_VALUE = {"", "-", "na", "n/a", "nan", "null"}


@dataclass(frozen=True)
class TidyTable:
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """Each with its line number, and at least as long as the header."""

    @classmethod
    def read(cls, raw: bytes) -> "TidyTable":
        text = decode(raw)
        first = next((line for line in text.splitlines() if line.strip()), "")
        unquoted = "".join(first.split('"')[::2])
        reader = csv.reader(io.StringIO(text), delimiter=max(_SEPARATORS, key=unquoted.count), skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise InputError.at("", f"line {reader.line_num}: {error}; save the file as CSV") from None
        if len(rows) < 2:
            raise InputError.at("", "has no rows of data; it needs a header, and rows below it")
        header = rows[0][1]
        return cls(header, [(line, row + [""] * (len(header) - len(row))) for line, row in rows[1:]])

    def column(self, name: str) -> int:
        if self.header.count(name) > 1:
            raise InputError.at("", f"has two columns named {name!r}; rename one")
        if name not in self.header:
            raise InputError.at("", f"has no column {name!r}; {suggest(name, self.header)}")
        return self.header.index(name)

    def require_fit(self, row: list[str]) -> None:
        if any(row[len(self.header) :]):
            raise ValueError("has more cells than the header; with decimal commas, separate cells with semicolons")

    def readings(self, column: str | None, time_column: str | None, period_minutes: float | None) -> Readings:
        """In order of time. An empty cell is a gap."""
        when = self.column(time_column) if time_column else 0
        others = [name for index, name in enumerate(self.header) if name and index != when]
        if column is None and len(others) != 1:
            raise InputError.at("", f"needs a column of values to be named; {suggest('', others)}")
        what, found = self.column(column or others[0]), dict[float, float]()
        for line, row in self.rows:
            try:
                self.require_fit(row)
                time, value = time_in(row[when]).timestamp() // 1, number_in(row[what])
                if abs(found.get(time, nan) - value) > 0:
                    raise ValueError(f"{row[when]} comes twice, with different values; keep one")
            except ValueError as error:
                raise InputError.at("", f"line {line}: {error}") from None
            found[time] = value if isfinite(value) else found.get(time, nan)
        times, values = np.array(sorted(found.items())).T
        seconds = np.full(len(times), round(period_minutes * 60), float) if period_minutes else _durations(times)
        known = ~np.isnan(values)
        return Readings(times[known], seconds[known], values[known])


def time_in(cell: str) -> datetime:
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        raise ValueError(f"{cell[:40]!r} is not a time; write it as 2026-01-05T08:00:00+01:00") from None
    if time.tzinfo is None:
        raise ValueError(f"{cell!r} has no UTC offset; add one, such as Z or +01:00")
    return time


def number_in(cell: str) -> float:
    """NaN for a cell without a value."""
    if cell.lower() in _NO_VALUE:
        return nan
    try:
        number = float(cell.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        number = nan
    if not abs(number) <= 1e15:
        raise ValueError(f"{cell[:40]!r} is not a number; write it without a unit or thousands separators")
    return number


def _durations(times: np.ndarray) -> np.ndarray:
    """A row lasts until the next where the spacing is steady. So a file may change its step, and lack rows."""
    if len(times) < 2:
        raise InputError.at("", "has one row, so its step is unknown; give period_minutes")
    spacing = np.diff(times)
    before, after = np.append(np.inf, spacing[:-1]), np.append(spacing[1:], np.inf)
    seconds = np.where((spacing == before) | (spacing == after), spacing, np.minimum(spacing, before))
    seconds[0] = min(seconds[0], after[0])
    return np.append(seconds, seconds[-1])
