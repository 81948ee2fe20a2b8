from tests.support.service import on_sqlite
from tests.support.stored import ok, refusal

START = "2026-01-05T08:00:00Z"


def readings(**values):
    return {"readings": [{"time": f"2026-01-05T09:00:{name[1:]}+01:00", "value": kw} for name, kw in values.items()]}


def test_readings_may_be_late_doubled_and_out_of_order(client):
    ok(client.put("/v1/series/grid", json={"unit": "kW"}))
    ok(client.post("/v1/series/grid/readings", json=readings(s30=3, s10=1, s40=None)))
    late = [{"series": "grid", **readings(s20=9, s30=0.1 + 0.2)}, {"series": "grid", "unit": "W", **readings(s20=2000)}]
    assert ok(client.post("/v1/readings", json={"items": late})) == {"stored": 2}

    first = ok(client.get("/v1/series/grid/readings", params={"limit": 2}))
    rest = ok(client.get("/v1/series/grid/readings", params={"cursor": first["next_cursor"]}))
    assert [item["value"] for item in first["items"] + rest["items"]] == [1, 2, 0.1 + 0.2]
    span = {"start": "2026-01-05T08:00:20Z", "end": "2026-01-05T08:00:30Z"}
    assert ok(client.get("/v1/series/grid/readings", params=span))["items"] == [{"time": span["start"], "value": 2}]
    assert "has values" in refusal(client.put("/v1/series/grid", json={"unit": "W"}), 409)["unit"]


def test_one_bad_item_stores_none_of_a_batch(client):
    ok(client.put("/v1/series/grid", json={"unit": "kW"}))
    items = [{"series": "grid"}, {"series": "gird"}, {"series": "grid", "unit": "degC"}]
    reply = client.post("/v1/readings", json={"items": [item | readings(s10=1) for item in items]})
    assert list(refusal(reply)) == ["items[1].series", "items[2].unit"]
    assert ok(client.get("/v1/series/grid/readings"))["items"] == []


def test_forecasts_keep_their_issue_time_gaps_and_quantiles(client):
    ok(client.put("/v1/series/load", json={"unit": "kW", "period_minutes": 30}))
    old = {"issued_at": "2026-01-04T12:00:00Z", "start": START, "values": [1, None], "quantiles": {"0.9": [2, 3]}}
    for body in (old | {"values": [7, 7]}, {"start": START, "values": [500], "unit": "W"}, old):
        ok(client.post("/v1/series/load/forecasts", json=body))
    new = {"issued_at": START, "start": START, "values": [0.5]}
    assert ok(client.get("/v1/series/load/forecasts"))["items"] == [f | {"period_minutes": 30} for f in (new, old)]
    assert len(ok(client.get("/v1/series/load/forecasts", params={"as_of": old["issued_at"]}))["items"]) == 1


@on_sqlite
def test_bad_values_are_refused_by_field(client):
    assert "EUR/MWh" in refusal(client.put("/v1/series/price", json={"unit": "ct/kWh"}))["unit"]
    assert "cumulative" in refusal(client.put("/v1/series/price", json={"unit": "kW", "cumulative": True}))
    ok(client.put("/v1/series/price", json={"unit": "€/MWh"}))
    even = {"start": START, "period_minutes": 15, "values": [1, 2]}
    for kind, body, field in (
        ("readings", readings(s00=1), "period_minutes"),
        ("readings", {}, "readings"),
        ("readings", {"values": [1]}, "start"),
        ("readings", even | {"start": "2026-01-05T08:00:00"}, "start"),
        ("readings", even | {"values": [1, "2,5"]}, "values[1]"),
        ("readings", even | {"unit": "NOK/MWh"}, "unit"),
        ("readings", even | {"period_minutes": 500_000, "values": [1] * 9000}, "period_minutes"),
        ("forecasts", even | {"quantiles": {"90": [1, 2]}}, "quantiles.90.0"),
        ("forecasts", even | {"quantiles": {"0.9": [1]}}, "quantiles.0.9"),
    ):
        assert list(refusal(client.post(f"/v1/series/price/{kind}", json=body))) == [field]


def test_readings_are_listed_resampled_with_their_gaps(client):
    values = {"start": "2026-01-05T00:00:00Z", "values": [100, 200, 300, None, None, None, 50]}
    query = {"start": values["start"], "end": "2026-01-05T02:00:00Z", "period_minutes": 30, "limit": 3}
    for name, unit, expected in (("e", "Wh", [300, 300, None]), ("p", "EUR/MWh", [150, 300, None])):
        ok(client.put(f"/v1/series/{name}", json={"unit": unit, "period_minutes": 15}))
        ok(client.post(f"/v1/series/{name}/readings", json=values))
        page = ok(client.get(f"/v1/series/{name}/readings", params=query))
        assert [(each.get("value"), each["coverage"]) for each in page["items"]] == [
            *zip(expected, [1, 0.5, 0], strict=True)
        ]
        rest = ok(client.get(f"/v1/series/{name}/readings", params=query | {"cursor": page["next_cursor"]}))
        assert rest == {"items": [{"time": "2026-01-05T01:30:00Z", "value": 50, "period_minutes": 30, "coverage": 0.5}]}
    assert "start" in refusal(client.get("/v1/series/e/readings?period_minutes=30"))
