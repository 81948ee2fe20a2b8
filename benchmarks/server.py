"""A real server on a new database, for benchmarks of what it answers by itself."""

from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.deployment import Deployment, deployment


@contextmanager
def server(mode: str, **environment: str) -> Iterator[Deployment]:
    server_log = redirect_stdout(None)  # A deployment prints it as it stops.
    with server_log, TemporaryDirectory() as folder, deployment(mode, Path(folder), **environment) as service:
        service.run("migrate").check_returncode()
        yield service.serve()
