"""Calls each operation with what schemathesis makes of the OpenAPI document, and holds the replies to it."""

import logging
import traceback
from collections import Counter, defaultdict
from contextlib import suppress
from random import Random
from urllib.parse import quote

import schemathesis
from httpx import InvalidURL
from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.errors import FailureGroup
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from tests.support.near_misses import edge_like, mutated
from tests.support.organisation import WAIT
from tests.support.routes import API
from tests.support.rows import put_back, rows_of

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


class Checker(logging.Handler):
    """For a seeded organisation. It also listens to the log, since a job may crash after its 202."""

    def __init__(self, client, runtime, ids):
        super().__init__(logging.ERROR)
        self.client, self.runtime, self.ids, self._crashes = client, runtime, ids, []
        self.statuses = defaultdict(Counter)
        self.findings = {}
        """One request for each operation and kind of fault."""
        self.schema = schemathesis.openapi.from_dict(client.get("/openapi.json").json())
        self.schema.config.update(base_url=str(client.base_url))
        self.operations = {each.ok().label: each.ok() for each in self.schema.get_all_operations()}
        self._rows = rows_of(runtime.database)

    def __enter__(self):
        logging.getLogger("app").addHandler(self)
        return self

    def __exit__(self, *_):
        logging.getLogger("app").removeHandler(self)

    def emit(self, record):
        if record.exc_info:
            self._crashes.append(record.exc_info[1])

    def check(self, label, number, generated, mutations, bodies=()):
        """The good call, `generated` valid and as many invalid ones, then `mutations` of the good one or `bodies`."""
        dice, route = Random(f"{label} {number}"), API[label]
        real = self.good(label).path_parameters
        self.call(self.good(label))
        valid = self._generate(label, GenerationMode.POSITIVE, generated, number)
        for case in valid + self._generate(label, GenerationMode.NEGATIVE, generated, number):
            for name in real:
                if dice.random() < 0.85:  # or it would seldom get past a 404
                    case.path_parameters[name] = real[name]
            self.call(case)
        for _ in range(mutations if real or route.query or route.body else 0):
            case, donor = self.good(label), dice.choice(valid or [self.good(label)])
            if isinstance(route.body, dict) and dice.random() < 0.9:
                case.body = dice.choice([route.body, *bodies])
                for _ in range(dice.choice([1, 1, 2])):
                    case.body = mutated(case.body, dice, donor.body)
            elif (case.query or donor.query) and dice.random() < 0.8:
                case.query = mutated(case.query or {}, dice, dict(donor.query or {}))
            elif real:
                name = dice.choice(list(real))
                case.path_parameters[name] = quote(str(edge_like(real[name], dice)), safe="").replace(".", "%2E")
            self.call(case)

    def good(self, label):
        route, operation = API[label], self.operations[label]
        ids = {name: value for name, value in route.path_parameters(self.ids).items() if f"{{{name}}}" in label}
        body = {}
        if route.body:
            text = "text/xml" if "shapeshifter" in label else "text/csv"
            body = {"body": route.body, "media_type": text if isinstance(route.body, str) else "application/json"}
        return operation.Case(path_parameters=ids, query=dict(route.query), headers=dict(WAIT), **body)

    def call(self, case):
        """What it changes is read back and then undone, so that each call meets the same organisation."""
        if self._send(case) in range(300) and case.method != "GET":
            if (reading := f"GET {case.path}") in API and case.method != "DELETE":
                self._send(self.operations[reading].Case(path_parameters=case.path_parameters), after=case)
            if case.path.startswith(("/v1/sites/", "/v1/series/", "/v1/tariffs/")):
                self._send(self.good("POST /v1/sites/{site_id}/plans"), after=case)
                self._send(self.good("GET /v1/sites/{site_id}/setpoints"), after=case)
            put_back(self.runtime.database, self._rows)

    def _generate(self, label, mode, count, number):
        cases = []

        @seed(number)
        @settings(
            max_examples=count + 1,
            database=None,
            deadline=None,
            phases=[Phase.generate],
            suppress_health_check=list(HealthCheck),
            verbosity=Verbosity.quiet,
        )
        @given(self.operations[label].as_strategy(generation_mode=mode))
        def collect(case):
            cases.append(case)

        # The document takes any text as a UFTP message, so the search for an invalid one is long and finds none.
        if count and (mode is GenerationMode.POSITIVE or "shapeshifter" not in label):
            with suppress(Unsatisfiable):
                collect()
        return cases[-count:]  # The first is always the simplest.

    def _send(self, case, after=None):
        try:
            request = self._request(case)
        except (TypeError, ValueError, AttributeError, InvalidURL):
            return None  # HTTP cannot carry it.
        status, faults = None, []
        try:
            reply = self.client.send(request, follow_redirects=False)
            self.statuses[case.operation.label][status := reply.status_code] += 1
            case.validate_response(reply, checks=CHECKS)
        except FailureGroup as group:
            faults = [(failure.title, failure.message[:600]) for failure in group.exceptions]
        except Exception as error:
            self._crashes.append(error)
        faults += [(_last_place(error), f"{error!r:.300}") for error in self._crashes]
        self._crashes.clear()
        for kind, detail in faults:
            cause = self._request(after) if after else request
            shown = f"{cause.method} {cause.url!s:.500} {cause.content[:2000]!r}\n{detail}"
            self.findings.setdefault(f"{case.operation.label}: {kind}", shown)
        return status

    def _request(self, case):
        sent = case.as_transport_kwargs()
        headers = {name: value.encode("latin-1") for name, value in sent["headers"].items()}
        headers = {name: value for name, value in headers.items() if name.lower() != "authorization"}
        body = {name: sent[name] for name in ("json", "files") if sent.get(name) is not None}
        if (data := sent.get("data")) is not None:
            body["data" if isinstance(data, dict) else "content"] = data
        request = self.client.build_request(case.method, sent["url"], params=sent["params"], headers=headers, **body)
        request.read()
        return request


def _last_place(error):
    frames = [each for each in traceback.extract_tb(error.__traceback__) if "site-packages" not in each.filename]
    return f"{frames[-1].filename}:{frames[-1].lineno}"
