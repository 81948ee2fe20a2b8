"""Requests just beyond a limit, or small ones that would take unbounded memory, and a capped server to try them on."""

import gzip
import json
import resource
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from tests.support.openadr import event, interval
from tests.support.organisation import AGEING, STUDY, VALUES
from tests.support.stored import BATTERY, CHARGER, ok

CAP_BYTES = 1200 * 2**20
MIB = 2**20
AGES = {"start": "1971-01-02T00:00:00Z", "end": "2199-01-01T00:00:00Z"}


@dataclass(frozen=True)
class Oversized:
    route: str
    body: object
    """Makes bytes, an iterator of chunks, or plain data."""
    status: int
    words: str
    headers: dict = field(default_factory=dict)

    def request(self, client):
        body = self.body()
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        return client.build_request(*self.route.split(), content=content, headers={"Prefer": "wait=60"} | self.headers)


def capped(service):
    """Caps the running server's memory, and gives it what the requests name."""
    resource.prlimit(service.server.pid, resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES))
    ok(service.client.put("/v1/series/load", json={"unit": "kW"}))
    ok(service.client.put("/v1/sites/home", json={"resources": [CHARGER], "loop": {"enabled": False}}))
    ok(service.client.put("/v1/zones/feeder", json={"sites": ["home"], "dso": "grid"}))
    return service


def scenario(*resources, periods=20_000, site=None, **more):
    own = {"id": "a", "resources": list(resources or [BATTERY])} | (site or {})
    return {"start": "2026-01-05T00:00:00Z", "period_minutes": 15, "periods": periods, "sites": [own]} | more


def many(shape, count):
    return [shape | {"id": str(number)} for number in range(count)]


def repeated(document, item, count):
    """The document with `count` of an item in place of "*"."""
    return json.dumps(document).replace('"*"', f"[{f'{item},' * (count - 1)}{item}]").encode()


def solving(body, words, status=422):
    return Oversized("POST /v1/solve", body, status, words)


def studying(body, words):
    return Oversized("POST /v1/studies", body, 422, words)


def soon(**span):
    return (datetime.now(UTC).replace(minute=0, second=0, microsecond=0) + timedelta(**span)).isoformat()


_A_SITE, _ALL_SITES = "FLEXOP_MAX_SITE_RESOURCE_PERIODS", "FLEXOP_MAX_RESOURCE_PERIODS"
_LIMIT = {"kind": "limit", "import_limit_kw": 1}
_FORM = {"Content-Type": "application/x-www-form-urlencoded"}
_AGES = "start=1971-01-02T00:00:00Z&end=2199-01-01T00:00:00Z"
_KW = {"IMPORT_CAPACITY_LIMIT": "KW"}

CASES = {
    "a body": solving(lambda: b" " * (32 * MIB + 1), "FLEXOP_MAX_BODY_BYTES", 413),
    "a body in chunks": solving(lambda: (b" " * MIB for _ in range(33)), "FLEXOP_MAX_BODY_BYTES", 413),
    "ten million empty objects": solving(lambda: repeated("*", "{}", 10**7), "FLEXOP_MAX_BODY_VALUES", 413),
    "fifteen million numbers": solving(lambda: repeated("*", "0", 15 * 10**6), "FLEXOP_MAX_BODY_VALUES", 413),
    "seven million bad values": solving(
        lambda: repeated(scenario(BATTERY, durations_minutes="*"), "0", 7 * 10**6), "durations_minutes[0]"
    ),
    "400,000 bad resources": solving(
        lambda: repeated(scenario(sites=many({"resources": "*"}, 200)), '{"type":"ev"}', 2000), "sites[0].resources[0]"
    ),
    "bad values in a request": Oversized(
        "POST /v1/zones/feeder/requests",
        lambda: repeated(_LIMIT | AGES | {"import_limit_kw": "*"}, "1e10", 4 * 10**6),
        422,
        "import_limit_kw[0]",
    ),
    "nesting": solving(lambda: b"[" * 500_000, "nested too deeply", 400),
    "nesting in a study": studying(
        lambda: b'{"kind":"backtest","site":' + b"[" * 800 + b"]" * 800 + b"}", "too deeply"
    ),
    "periods": solving(lambda: scenario(periods=35_137), "35136"),
    "sites": solving(lambda: scenario(periods=1, sites=many({}, 20_001)), "20000"),
    "resources of a site": solving(lambda: scenario(*many(BATTERY, 2001), periods=1), "2000"),
    "resource-periods": solving(lambda: scenario(sites=many({}, 251)), _ALL_SITES),
    "resource-periods of a site": solving(lambda: scenario(*many(BATTERY, 26)), _A_SITE),
    "the time limit": solving(lambda: scenario(time_limit_s=601), "FLEXOP_MAX_TIME_LIMIT_S"),
    "requests in a scenario": solving(lambda: scenario(requests=[_LIMIT] * 300), _ALL_SITES),
    "scenario paths": solving(
        lambda: scenario(site={"strategy": {"kind": "scenarios", "paths": 100, "price_std": 1}}), _A_SITE
    ),
    "ageing planes": solving(lambda: scenario(BATTERY | {"ageing": AGEING | {"planes": [[0] * 4] * 2000}}), _A_SITE),
    "peak windows": solving(
        lambda: scenario(
            durations_minutes=[60] * 20_000, site={"tariff": {"peaks": [{"price_per_kw": 1, "window_minutes": 1}]}}
        ),
        _A_SITE,
    ),
    "members of groups": solving(
        lambda: scenario(
            *many(BATTERY, 200),
            periods=96,
            site={"groups": [{"id": f"g{n}", "resources": list(map(str, range(200)))} for n in range(500)]},
        ),
        _A_SITE,
    ),
    "sessions": solving(lambda: scenario(CHARGER | {"sessions": [{"arrival": soon()}] * 10_001}), "10000"),
    "pairs of periods": solving(
        lambda: scenario(
            CHARGER | {"sessions": [{"arrival": "2026-01-05T00:00Z", "departure": "2026-06-05T00:00Z"}]},
            site={"reserve": {"price": 1}},
        ),
        "pairs of periods",
    ),
    "a stored site": Oversized(
        "PUT /v1/sites/large",
        lambda: {"loop": {"period_minutes": 1, "horizon_hours": 168}, "resources": many(BATTERY, 50)},
        422,
        _A_SITE,
    ),
    "readings": Oversized("POST /v1/series/load/readings", lambda: VALUES | {"values": [0] * 200_001}, 422, "200000"),
    "a plan's span": Oversized("POST /v1/sites/home/plans", lambda: AGES, 422, "end"),
    "a request's span": Oversized(
        "POST /v1/zones/feeder/requests", lambda: _LIMIT | AGES | {"start": soon(hours=2)}, 422, "end"
    ),
    "a band's span": Oversized("GET /v1/zones/feeder/flexibility?end=2199-01-01T00:00:00Z", lambda: None, 422, "end"),
    "a page": Oversized("GET /v1/sites?limit=1001", lambda: None, 422, "1000"),
    "a resampled range": Oversized(
        f"GET /v1/series/load/readings?period_minutes=1&{_AGES}", lambda: None, 200, "next_cursor"
    ),
    "a sweep": studying(lambda: STUDY | {"sweep": {str(n): [1, 2] for n in range(100)}}, "at most 200"),
    "OpenADR intervals": Oversized(
        "POST /v1/zones/feeder/openadr",
        lambda: event(*[interval("IMPORT_CAPACITY_LIMIT", 1)] * 10_001, units=_KW),
        422,
        "10000",
    ),
    "OpenADR values": Oversized(
        "POST /v1/zones/feeder/openadr",
        lambda: event(interval("IMPORT_CAPACITY_LIMIT", *[1] * 50_001, duration="P40D"), units=_KW),
        422,
        "50000",
    ),
    "OpenADR repeats": Oversized(
        "POST /v1/zones/feeder/openadr",
        lambda: event(
            *(interval("IMPORT_CAPACITY_LIMIT", n, start=soon(milliseconds=n), duration="PT1M") for n in range(10_000)),
            duration="P9999Y",
        ),
        422,
        "repeats",
    ),
    "a UFTP message": Oversized(
        "POST /shapeshifter/api/v3/message", lambda: b" " * (4 * MIB + 1), 413, "4194304", {"Content-Type": "text/xml"}
    ),
    "the sign-in form": Oversized("POST /sign-in", lambda: b"key=" + b"x" * MIB, 413, "65536", _FORM),
    "a file's lines": Oversized("POST /v1/imports", lambda: b"time,kW\n" + b"1,1\n" * 3_000_001, 422, "lines"),
    "a file's columns": Oversized("POST /v1/imports", lambda: (b"1," * 100_000 + b"1\n") * 3, 422, "columns"),
    "a packed file": Oversized("POST /v1/imports", lambda: gzip.compress(b"0" * 16 * MIB, 1) * 100, 422, "64"),
    "XML nesting": Oversized("POST /v1/imports", lambda: b'<?xml version="1.0"?>' + b"<a>" * 10**6, 422, "nested"),
}
