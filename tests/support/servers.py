"""Throwaway space on the Postgres and Redis servers that are already running."""

import os
import secrets
from contextlib import contextmanager, nullcontext
from functools import cache

import psycopg
import pytest
import redis
from sqlalchemy import make_url

POSTGRES_URL = os.environ.get("FLEXOP_TEST_DATABASE_URL", "postgresql://postgres@127.0.0.1:5432/postgres")
REDIS_URL = os.environ.get("FLEXOP_TEST_BROKER_URL", "redis://127.0.0.1:6379/0")


def unavailable(reason):
    """Skip, except where the run has promised that the servers are there."""
    if os.environ.get("FLEXOP_TEST_REQUIRE_SERVERS"):
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


@cache
def _postgres_answers():
    try:
        psycopg.connect(POSTGRES_URL, connect_timeout=5).close()
    except psycopg.OperationalError:
        return False
    return True


@contextmanager
def postgres_database():
    """The URL of an empty database, dropped afterwards."""
    if not _postgres_answers():
        unavailable("no Postgres: start one on 127.0.0.1:5432, or set FLEXOP_TEST_DATABASE_URL")
    name = f"flexop_test_{secrets.token_hex(6)}"
    with psycopg.connect(POSTGRES_URL, autocommit=True) as server:
        server.execute(f"CREATE DATABASE {name}")
        try:
            yield make_url(POSTGRES_URL).set(database=name).render_as_string(hide_password=False)
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def empty_database(backend, folder):
    """As `postgres_database`, on either kind of database."""
    return postgres_database() if backend == "postgres" else nullcontext(f"sqlite:///{folder}/flexop.sqlite")


@contextmanager
def redis_prefix():
    """A key prefix that nobody else uses. Only its keys are deleted afterwards."""
    prefix = f"flexop-test-{secrets.token_hex(6)}:"
    with redis.Redis.from_url(REDIS_URL) as client:
        try:
            client.ping()
        except redis.RedisError:
            unavailable("no Redis: start one on 127.0.0.1:6379, or set FLEXOP_TEST_BROKER_URL")
        try:
            yield prefix
        finally:
            for key in client.scan_iter(f"{prefix}*"):
                client.delete(key)
