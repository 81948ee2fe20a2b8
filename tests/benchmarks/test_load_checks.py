"""The load benchmark's checks can fail."""

import json
import socketserver
from threading import Thread
from time import sleep

import pytest

from benchmarks.gateways import setpoints_fault
from benchmarks.open_loop import Stream, http_request, sending
from benchmarks.soak import judge_memory
from tests.support.deployment import eventually
from tests.support.stored import at


@pytest.mark.parametrize(
    ("samples", "met"),
    [
        ([{1: 100 + 10 * min(step, 15)} for step in range(50)], [True, True]),
        ([{1: 100 + 50 * (step == 45)} for step in range(50)], [True, True]),
        ([{1: 100 + 0.3 * step} for step in range(50)], [False, True]),
        ([{1 if step < 30 else 2: 100} for step in range(50)], [True, False]),
    ],
    ids=["warming up", "a spike", "a leak", "a restart"],
)
def test_memory_is_flat_unless_it_keeps_growing(samples, met):
    assert [target.met for target in judge_memory(samples, {1: "server", 2: "server"}).targets] == met


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"site": "other"}, "another site's"),
        ({"valid_until": "2026-01-05T08:00:00Z"}, "expired"),
        ({"resources": [{"source": "default"}]}, "default"),
    ],
)
def test_a_wrong_or_late_reply_is_a_fault(change, fault):
    reply = {"site": "home", "source": "plan", "valid_until": "2026-01-05T08:15:00Z", "resources": []} | change
    assert setpoints_fault("home", json.dumps(reply).encode(), at("08:00")) == fault


def test_a_stall_counts_against_every_request_that_was_due_meanwhile():
    class Stalling(socketserver.BaseRequestHandler):
        def handle(self):
            status = 503
            while self.request.recv(4096):
                sleep(0.3 if status == 503 else 0)
                self.request.sendall(b"HTTP/1.1 %d X\r\nContent-Length: 2\r\n\r\n{}" % status)
                status = 200

    with socketserver.TCPServer(("127.0.0.1", 0), Stalling) as server:
        Thread(target=server.handle_request, daemon=True).start()
        with sending(server.server_address[1], Stream(100, 1, lambda _: http_request("GET", "/", "key"))) as tally:
            eventually(lambda: len(tally.seconds) > 20)
    assert tally.faults == {"status 503": 1}
    assert min(tally.seconds[:20]) > 0.1
