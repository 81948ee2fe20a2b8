"""Postgres and Redis servers that a test may crash and wipe, on free loopback ports."""

import os
import pwd
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import psycopg
import redis

from tests.support.deployment import eventually
from tests.support.servers import unavailable


class Server:
    def __init__(self, url, command, ping, crash_signal, folder, **options):
        self.url, self.process = url, None
        self._command, self._ping, self._crash_signal = command, ping, crash_signal
        self._log, self._options = folder / "log", {"cwd": folder, **options}

    def start(self):
        """Unless it runs already."""
        if self.process is None or self.process.poll() is not None:
            with self._log.open("a") as log:
                self.process = subprocess.Popen(self._command, stdout=log, stderr=log, **self._options)
            eventually(self._answers)

    def crash(self):
        self.process.send_signal(self._crash_signal)
        self.process.wait()

    @contextmanager
    def running(self):
        try:
            self.start()
            yield self
        finally:
            self.crash()

    def _answers(self):
        assert self.process.poll() is None, self._log.read_text()
        with suppress(psycopg.OperationalError, redis.RedisError):
            self._ping()
            return True


@contextmanager
def own_postgres():
    """Its `crash` is an immediate shutdown, after which it recovers from its write-ahead log."""
    found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)]
    if not (initdb := next(filter(None, found), None)):
        unavailable("no `initdb` to start a Postgres server with: install Postgres")
    # Not pytest's folder, which only we may enter: Postgres refuses to run as root.
    with tempfile.TemporaryDirectory(prefix="flexop-postgres-") as name:
        folder, port, user = Path(name), _free_port(), {}
        if os.geteuid() == 0:
            nobody = pwd.getpwnam("nobody")
            user = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            os.chown(folder, nobody.pw_uid, nobody.pw_gid)
        create = [initdb, "data", "--username=postgres", "--auth=trust", "--no-sync", "--no-locale", "--encoding=UTF8"]
        subprocess.run(create, cwd=folder, check=True, stdout=subprocess.DEVNULL, **user)
        url = f"postgresql://postgres@127.0.0.1:{port}/postgres"
        # -F skips fsync, which matters only when the machine itself crashes.
        command = [Path(initdb).with_name("postgres"), "-D", "data", "-F", "-h", "127.0.0.1", "-p", str(port), "-k", ""]
        server = Server(url, command, lambda: psycopg.connect(url).close(), signal.SIGQUIT, folder, **user)
        with server.running():
            yield server


@contextmanager
def own_redis():
    """It keeps nothing on disk, so a `crash` wipes it."""
    if not shutil.which("redis-server"):
        unavailable("no `redis-server` to start: install Redis")
    with tempfile.TemporaryDirectory(prefix="flexop-redis-") as name:
        port = _free_port()
        url = f"redis://127.0.0.1:{port}/0"
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        with (
            redis.Redis.from_url(url) as client,
            Server(url, command, client.ping, signal.SIGKILL, Path(name)).running() as server,
        ):
            yield server


def _free_port():
    """Below the range that the system hands out, so that nothing takes it while its server is down."""
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", port := 20_000 + secrets.randbelow(10_000))):
            return port
