"""A consistent copy of an SQLite database that others are writing to."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from app.store.database import BUSY_TIMEOUT_S


def copy_sqlite(source: Path, target: Path) -> None:
    """The copy is private, and gets its name only once it is whole."""
    with TemporaryDirectory(prefix=".flexop-backup-", dir=target.parent) as folder:
        draft = Path(folder) / "draft"
        draft.touch(mode=0o600)
        with closing(sqlite3.connect(source, BUSY_TIMEOUT_S)) as live, closing(sqlite3.connect(draft)) as copy:
            live.backup(copy)  # in one step, which is one read transaction and holds up no writer
            copy.execute("PRAGMA journal_mode = DELETE")  # or reading it would leave log files beside it
        draft.replace(target)
