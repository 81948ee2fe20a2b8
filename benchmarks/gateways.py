"""What the seeded portfolio's gateways send: polls, each with its site's own key, and readings."""

import json
from datetime import UTC, datetime
from random import Random

from pydantic_core import from_json
from sqlalchemy import select

from app.domain.access import Key, Role
from app.services.access import digest_of, new_secret
from app.services.runtime import Runtime
from app.store.access import add_key
from app.store.columns import new_id
from app.store.series import series
from app.store.sites import sites
from benchmarks.open_loop import Stream, http_request

POLLS_PER_S = 1000
POLL_CONNECTIONS = 200
POSTS_PER_S = 2
READ_EVERY_S = 60
_READINGS = {"kW": 0.6, "%": 50, "degC": 62}


def polls(runtime: Runtime) -> Stream:
    """The sites take turns, in an order that is not the database's."""
    with runtime.database.write() as connection:
        owners = dict(connection.execute(select(sites.c.id, sites.c.organisation_id).order_by(sites.c.id)).all())
        secrets = {site: new_secret() for site in owners}
        for site, secret in secrets.items():
            key = Key(id=new_id(), role=Role.DEVICE, site=site, created_at=runtime.clock())
            add_key(connection, owners[site], key, digest_of(secret))
        connection.exec_driver_sql("ANALYZE keys, plans")
    order = Random(0).sample(list(owners), len(owners))
    requests = [http_request("GET", f"/v1/sites/{site}/setpoints", secrets[site]) for site in order]

    def fault(number: int, body: bytes, sent_at: float) -> str | None:
        return setpoints_fault(order[number % len(order)], body, sent_at)

    return Stream(POLLS_PER_S, POLL_CONNECTIONS, lambda number: requests[number % len(requests)], fault)


def setpoints_fault(site: str, body: bytes, sent_at: float) -> str | None:
    reply = from_json(body)
    if reply["site"] != site:
        return "another site's"
    if datetime.fromisoformat(reply["valid_until"]).timestamp() <= sent_at:
        return "expired"
    return "default" if any(each["source"] == "default" for each in (reply, *reply["resources"])) else None


def readings(runtime: Runtime, key: str) -> Stream:
    """Every meter and sensor once a minute, gathered into batches."""
    with runtime.database.read() as connection:
        query = select(series.c.id, series.c.unit).where(series.c.unit.in_(_READINGS)).order_by(series.c.id)
        meters = connection.execute(query).all()
    batches = min(POSTS_PER_S * READ_EVERY_S, len(meters))

    def request(number: int) -> bytes:
        now = datetime.now(UTC).isoformat(timespec="seconds")
        batch = meters[number % batches :: batches]
        items = [{"series": name, "readings": [{"time": now, "value": _READINGS[unit]}]} for name, unit in batch]
        return http_request("POST", "/v1/readings", key, json.dumps({"items": items}).encode())

    return Stream(POSTS_PER_S, 4, request)
