"""Helpers for tests that run the service in their own process."""

import socket
from datetime import UTC, datetime, timedelta

import pytest

from app.domain.jobs import Queue
from app.services.jobs.running import run_job, run_next_job
from app.services.runtime import JobSignal

on_sqlite = pytest.mark.parametrize("backend", ["sqlite"])
"""For a test where one database is enough."""


class Clock:
    """Stands still until it is moved."""

    def __init__(self):
        self.now = datetime(2026, 1, 5, 8, tzinfo=UTC)

    def __call__(self):
        return self.now

    def advance(self, **span):
        self.now += timedelta(**span)


class Resolver(dict):
    """Knows the names put in it, and reads numbers as the system does. It never asks a name server."""

    def __call__(self, host):
        return self.get(host) or [each[4][0] for each in socket.getaddrinfo(host, None, flags=socket.AI_NUMERICHOST)]


class InlineWorker(JobSignal):
    """Runs each job the moment it is announced, unless `paused`."""

    runtime = None
    paused = False

    def announce(self, queue, job_ids):
        for job_id in () if self.paused else job_ids:
            run_job(self.runtime, job_id)


def run_waiting_jobs(runtime):
    while any(run_next_job(runtime, queue) for queue in Queue):
        pass
