"""Posting and listing the readings and forecasts of series."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from app.domain.access import Caller
from app.domain.errors import InputError, Problem
from app.domain.history import Issue
from app.domain.series import Accepted, ForecastPost, ReadingsBatch, ReadingsPost, StoredForecast, StoredReading
from app.services.documents import refuse_any
from app.services.runtime import Runtime
from app.services.series import require_series, visible_series
from app.store import forecasts, readings
from app.store.paging import Page, PageRequest
from app.store.series import SeriesRow


def add_readings(runtime: Runtime, caller: Caller, series_id: str, body: object) -> Accepted:
    post = ReadingsPost.parse(body)
    with runtime.database.write() as connection:
        values = dict(_entries(require_series(connection, caller, series_id, feed=True), post))
        readings.save(connection, values)
    return Accepted(stored=len(values))


def add_many_readings(runtime: Runtime, caller: Caller, body: object) -> Accepted:
    posts = ReadingsBatch.parse(body).items
    with runtime.database.write() as connection:
        rows = visible_series(connection, caller, {post.series for post in posts}, feed=True)
        values, problems = dict[tuple[int, int], tuple[int, float]](), list[Problem]()
        for index, post in enumerate(posts):
            try:
                if post.series not in rows:
                    raise InputError.at("series", f"there is no series {post.series!r}; check the id, or create it")
                values.update(_entries(rows[post.series], post))
            except InputError as error:
                problems += [Problem(f"items[{index}].{each.field}", each.message) for each in error.problems]
        refuse_any(problems)
        readings.save(connection, values)
    return Accepted(stored=len(values))


def list_readings(
    runtime: Runtime, caller: Caller, series_id: str, start: datetime | None, end: datetime | None, page: PageRequest
) -> Page[StoredReading]:
    with runtime.database.read() as connection:
        number = require_series(connection, caller, series_id).number
        return readings.list_readings(connection, number, start, end, page)


def add_forecast(runtime: Runtime, caller: Caller, series_id: str, body: object) -> Accepted:
    post = ForecastPost.parse(body)
    with runtime.database.write() as connection:
        row = require_series(connection, caller, series_id, feed=True)
        factor, issued_at = row.info.factor_from(post.unit), (post.issued_at or runtime.clock()).timestamp()
        values = np.array(post.values, dtype=float) * factor
        quantiles = {level: np.array(each, dtype=float) * factor for level, each in post.quantiles.items()}
        issue = Issue(issued_at, int(post.start.timestamp()), post.step_seconds(row.info), values)
        forecasts.save(connection, row.number, issue, quantiles)
    return Accepted(stored=int(np.isfinite(values).sum()))


def list_forecasts(
    runtime: Runtime, caller: Caller, series_id: str, as_of: datetime | None, page: PageRequest
) -> Page[StoredForecast]:
    with runtime.database.read() as connection:
        return forecasts.list_forecasts(connection, require_series(connection, caller, series_id).number, as_of, page)


def _entries(row: SeriesRow, post: ReadingsPost) -> Iterator[tuple[tuple[int, int], tuple[int, float]]]:
    times, seconds, values = post.columns(row.info)
    for time, value in zip(times.tolist(), values.tolist(), strict=True):
        yield (row.number, int(time)), (seconds, value)
