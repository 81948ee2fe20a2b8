"""`make dump`: records what this version stores, and what its API says of it, for all later versions to read."""

import sys
import tomllib
from contextlib import contextmanager
from itertools import count
from tempfile import TemporaryDirectory
from unittest.mock import patch

from app.domain.jobs import Queue
from app.services.jobs.running import run_next_job
from app.store.migrating import migrate
from tests.promises import dumps, story
from tests.promises.compact_json import compact
from tests.promises.reads import read_everything
from tests.promises.serving import runtime_on
from tests.support.paths import ROOT
from tests.support.servers import empty_database
from tests.support.serving import client_of, new_key


@contextmanager
def nothing_secret(clock):
    """Keys and secrets are small numbers, and ids, which sort by age, follow the story's clock."""
    numbers = count(1)

    def counted(size):
        return next(numbers).to_bytes(size)

    with (
        patch("secrets.token_bytes", counted),
        patch("nacl.signing.random", counted),
        patch("app.store.columns.time_ns", lambda: int(clock().timestamp()) * 10**9 + next(numbers)),
    ):
        yield


def record(backend):
    """The files, by name."""
    files = {}
    with (
        TemporaryDirectory() as folder,
        empty_database(backend, folder) as url,
        runtime_on(url) as runtime,
        nothing_secret(runtime.clock),
    ):
        migrate(runtime.database)
        client = client_of(runtime, key := new_key(runtime))
        story.tell(runtime, client, key)

        def take(*_):
            if not files:
                files[f"{backend}.sql"] = dumps.dump(url)
                replies = {"now": runtime.clock().isoformat(), "key": key, "replies": read_everything(runtime, client)}
                files[f"{backend}.json"] = compact(replies) + "\n"

        runtime.signal.announce = take
        run_next_job(runtime, Queue.STUDIES)
    assert len(files) == 2, "the last job called for no helpers, or reading failed"
    return files


if __name__ == "__main__":
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    if (place := dumps.FOLDER / version).exists() and sys.argv[1:] != ["--force"]:
        sys.exit(f"{version} has its dump. Raise the version; FORCE=1 is only for one that was never released.")
    recorded = record("sqlite") | record("postgres")
    place.mkdir(parents=True, exist_ok=True)
    for name, text in recorded.items():
        (place / name).write_bytes(text.encode())
    print(f"Recorded {version}.")
