"""The comparer, on the real snapshots with one thing changed."""

import pytest

from tests.promises.snapshotting import broken, recorded

GONE = object()
SITES, SOLVE = "openapi|paths|/v1/sites|get", "openapi|paths|/v1/solve|post"
SCHEMAS = "openapi|components|schemas"
BATTERY, KEY, JOB = f"{SCHEMAS}|Battery", f"{SCHEMAS}|KeyRequest", f"{SCHEMAS}|Job"
CAPACITY, SERVE = f"{BATTERY}|properties|capacity_kwh", "commands|interfaces|flexop serve|takes"
PLAN, BODY = "package|interfaces|flexop.plan", "outputs|interfaces|webhook body|gives|properties"
VARIABLES = "settings|interfaces|environment|takes|properties"


def plus(item):
    return lambda items: [*(items or []), item]


def minus(item):
    return lambda items: [each for each in items if each != item]


def changed(place, value):
    """The breaks that it causes."""
    subject, *path, last = place.split("|")
    holder = new = recorded(subject)
    for key in path:
        holder = holder[key]
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value(holder.get(last)) if callable(value) else value
    assert new != recorded(subject)
    return broken(recorded(subject), new)


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        (SITES, GONE, "GET /v1/sites: removed"),
        (f"{SITES}|parameters", [], "query limit: removed"),
        (f"{SITES}|parameters", plus({"in": "query", "name": "x", "schema": {}, "required": True}), "x: now required"),
        (f"{SITES}|operationId", "other", "operationId changed"),
        ("openapi|paths|/healthz|get|security", [{"key": []}], "security changed"),
        (f"{SOLVE}|responses|202", GONE, "202: removed"),
        (f"{SOLVE}|requestBody|content", {"text/csv": {}}, "application/json: removed"),
        (CAPACITY, GONE, "Battery > capacity_kwh: removed"),
        (f"{CAPACITY}|maximum", 5, "maximum tightened to 5"),
        (f"{CAPACITY}|minimum", 1, "minimum tightened to 1"),
        (f"{CAPACITY}|type", "integer", "no longer 'number'"),
        (f"{CAPACITY}|multipleOf", 2, "multipleOf changed"),
        (f"{BATTERY}|properties|id|maxLength", 3, "maxLength tightened"),
        (f"{BATTERY}|properties|id|pattern", "^a", "pattern changed"),
        (f"{BATTERY}|properties|charge_efficiency|default", 0.5, "default changed"),
        (f"{BATTERY}|required", plus("charge_efficiency"), "charge_efficiency: now required"),
        (f"{SCHEMAS}|Site|properties|resources|items|oneOf", lambda kinds: kinds[1:], "resources: no longer"),
        (f"{KEY}|properties|name|anyOf", minus({"type": "null"}), "no longer 'null'"),
        (f"{SCHEMAS}|Role|enum", minus("viewer"), "no longer 'viewer'"),
        (f"{SCHEMAS}|Queue|enum", minus("control"), "no longer 'control'"),
        (f"{JOB}|properties|progress", GONE, "Job > progress: removed"),
        (f"{JOB}|required", minus("status"), "status: now optional"),
        (f"{JOB}|properties|id", {"type": "integer"}, "may now be 'integer'"),
        (f"{JOB}|properties|id", lambda old: {"anyOf": [old, {"type": "null"}]}, "may now be 'null'"),
        (f"{JOB}|properties|created_at|format", GONE, "format changed"),
        (f"{SERVE}|properties|--port", GONE, "--port: removed"),
        (f"{SERVE}|properties|--port|default", 80, "default changed from 8000 to 80"),
        (f"{SERVE}|required", ["argument 1"], "argument 1: now required"),
        (f"{VARIABLES}|FLEXOP_DATA_DIR", GONE, "FLEXOP_DATA_DIR: removed"),
        (f"{VARIABLES}|FLEXOP_LOG_LEVEL|enum", minus("debug"), "no longer 'debug'"),
        (PLAN, GONE, "flexop.plan: removed"),
        (f"{PLAN}|takes|properties|argument 1|const", "crew", "no longer 'scenario'"),
        (f"{PLAN}|gives|returns", ["Plan", "None"], "returns changed"),
        (f"{BODY}|timestamp|type", "number", "may now be 'number'"),
        ("outputs|interfaces|metric flexop_queue_depth, a gauge|gives|properties|queue", GONE, "queue: removed"),
    ],
)
def test_breaking_changes_are_named(place, value, expected):
    assert expected in "\n".join(changed(place, value))


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("openapi|paths|/v1/new", {"get": {"operationId": "new", "security": [], "responses": {}}}),
        (f"{SITES}|parameters", plus({"in": "query", "name": "x", "schema": {}})),
        (f"{SOLVE}|responses|304", {}),
        (f"{BATTERY}|properties|colour", {"type": "string", "default": "red"}),
        (f"{CAPACITY}|maximum", 1e15),
        (CAPACITY, {"type": "number", "minimum": 0}),
        (f"{SCHEMAS}|Site|properties|resources|items|oneOf", lambda kinds: [{"type": "object"}, *kinds[::-1]]),
        (f"{SCHEMAS}|Role|enum", plus("auditor")),
        (f"{KEY}|required", []),
        (f"{KEY}|properties|name|anyOf", plus({"type": "number"})),
        (f"{JOB}|properties|worker", {"type": "string"}),
        (f"{JOB}|required", plus("started_at")),
        (f"{SERVE}|properties|--quiet", {"type": "boolean"}),
        (f"{PLAN}|takes|properties|argument 2", {"const": "crew"}),
        (f"{BODY}|attempt", {"type": "number"}),
    ],
)
def test_additions_pass(place, value):
    assert changed(place, value) == []
