"""The shapes of outputs that the OpenAPI document lacks, as seen in real ones."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import select
from typer.testing import CliRunner

from app.cli.main import cli
from app.services.delivery.mqtt import topic_of
from app.services.delivery.pushing import push_changes
from app.store import outbox
from app.store.migrating import migrate
from tests.promises.interfaces import an_object
from tests.promises.serving import runtime_on
from tests.support.receivers import Receiver, deliver
from tests.support.scenarios import cheap_first_hour
from tests.support.serving import client_of, new_key
from tests.support.stored import BATTERY, ok, plan_now

SERIES = "time,use (kWh)\n2026-01-05T00:00Z,1.5\n2026-01-05T01:00Z,2.5\n"
SESSIONS = "charge_point,arrival,departure,energy_kwh\ncar,2026-01-05T17:00Z,2026-01-06T07:00Z,13.4\n"
_TYPES = {bool: "boolean", int: "number", float: "number", str: "string", type(None): "null"}


def outputs():
    with TemporaryDirectory() as folder:
        seen = dict(_printed(Path(folder))) | dict(_sent(folder))
    return {"interfaces": {name: {"gives": schema} for name, schema in seen.items()}}


def shape_of(value):
    if isinstance(value, dict):
        return an_object({name: shape_of(each) for name, each in value.items()})
    if isinstance(value, list):
        shapes = list({json.dumps(shape): shape for shape in map(shape_of, value)}.values())
        return {"type": "array"} | ({"items": shapes[0] if len(shapes) == 1 else {"anyOf": shapes}} if shapes else {})
    return {"type": _TYPES[type(value)]}


def _printed(folder):
    files = {
        "scenario.json": ("plan", json.dumps(cheap_first_hour())),
        "series.csv": ("read", SERIES),
        "sessions.csv": ("read", SESSIONS),
    }
    for name, (command, text) in files.items():
        (folder / name).write_text(text)
        done = CliRunner().invoke(cli, [command, str(folder / name), "--json"], catch_exceptions=False)
        yield f"flexop {command} {name} --json", shape_of(json.loads(done.stdout))


def _sent(folder):
    with runtime_on(f"sqlite:///{folder}/flexop.sqlite") as runtime, Receiver() as receiver:
        migrate(runtime.database)
        client = client_of(runtime, new_key(runtime))
        ok(client.put("/v1/sites/home", json={"resources": [BATTERY]}))
        ok(client.post("/v1/subscriptions", json={"url": receiver.url}))
        plan_now(client)
        deliver(runtime)
        (post,) = receiver.requests
        yield "webhook body", shape_of(json.loads(post.body))
        names = sorted(name.lower() for name in post.headers if name.lower().startswith("webhook-"))
        yield "webhook headers", shape_of(dict.fromkeys(names, ""))

        broker = "mqtt://127.0.0.1/prefix"  # no courier runs from here on, so it is never called
        subscription = ok(client.post("/v1/subscriptions", json={"url": broker}))
        push_changes(runtime)
        with runtime.database.read() as connection:
            message = connection.execute(select(outbox.messages).filter_by(destination_id=subscription["id"])).one()
        yield f"MQTT topic {topic_of(broker, message.topic)}", shape_of(json.loads(message.body))

        for family in text_string_to_metric_families(client.get("/metrics").text):
            labels = {label: {} for sample in family.samples for label in sample.labels}
            yield f"metric {family.name}, a {family.type}", an_object(labels)
