from datetime import datetime

import pytest

from app.domain.horizon import Horizon


@pytest.mark.parametrize(
    ("start", "edges"),
    [("2026-04-05T00:00:00+11:00", [0, 1, 2.5, 3.5, 4.5]), ("2026-10-04T00:00:00+10:30", [0, 1, 2, 2.5, 3.5, 4.5])],
)
def test_hourly_windows_stay_on_the_hour_where_clocks_move_by_half_an_hour(start, edges):
    horizon = Horizon(datetime.fromisoformat(start), 60, 4)
    assert horizon.clock_edges(60, "Australia/Lord_Howe").tolist() == pytest.approx(edges)
